// Opens a file, a URL or standard input as a stream of bytes, unpacking gzip on the way.
import { fstatSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { createGunzip } from 'node:zlib';
import { messageOf, PeercqError } from '../../../src/runtime/errors.ts';
import { REDIRECTS_MAX } from '../../../src/sources/limits.ts';
import { basicAuthorization } from '../../../src/sources/network/endpoint.ts';
import type { Flags } from '../../daemon/settings/settings.ts';

export interface Input {
  readonly bytes: AsyncIterable<Uint8Array>;
  readonly contentType?: string;
  /** A pipe or a terminal, whose end may never come. */
  readonly isPipe: boolean;
  /** The share that has been read, if the size is known. */
  fraction(): number | undefined;
  close(): Promise<void>;
}

interface Opened {
  readonly stream: Readable;
  readonly sizeBytes?: number;
  readonly contentType?: string;
  readonly isPipe?: boolean;
  close?(): Promise<void>;
}

/** `location` is a path, an http(s) URL, or - for standard input. */
export async function openInput(location: string, flags: Flags): Promise<Input> {
  const { stream, sizeBytes, contentType, isPipe = false, close } = await opened(location, flags);
  let readBytes = 0;

  async function* counted(): AsyncGenerator<Uint8Array> {
    for await (const chunk of stream) {
      readBytes += chunk.length;
      yield chunk;
    }
  }

  return {
    bytes: unpacked(counted()),
    contentType,
    isPipe,
    fraction: () => (sizeBytes ? readBytes / sizeBytes : undefined),
    close: async () => {
      stream.on('error', () => {}).destroy();
      await close?.();
    },
  };
}

/** The name to show in messages. It leaves out a URL's password and query, which may be secret. */
export function nameOfLocation(location: string): string {
  const url = /^https?:/i.test(location) ? URL.parse(location) : null;
  if (url) return url.origin + url.pathname;
  return location === '-' ? 'standard input' : location;
}

async function* unpacked(chunks: AsyncGenerator<Uint8Array>): AsyncGenerator<Uint8Array> {
  const { value: first } = await chunks.next();
  if (!first) return;

  async function* all(): AsyncGenerator<Uint8Array> {
    yield first;
    yield* chunks;
  }
  const isGzip = first[0] === 0x1f && first[1] === 0x8b;
  // The pipeline hands an error on to its last stream, where the reader meets it.
  yield* isGzip ? pipeline(Readable.from(all()), createGunzip(), () => {}) : all();
}

async function opened(location: string, flags: Flags): Promise<Opened> {
  if (location === '-') return { stream: process.stdin, isPipe: !fstatSync(0).isFile() };
  if (/^https?:\/\//i.test(location)) return download(location, flags);
  if (/^(?!file:)(?:[a-z][a-z\d+-]+:\/\/|stream:)/i.test(location)) {
    throw new PeercqError(
      'invalid',
      'This is not a file, the http(s) URL of one, or - for standard input. To read stream:NAME, post the query.',
    );
  }

  const file = await open(location.startsWith('file:') ? fileURLToPath(location) : location).catch(
    (error) => {
      const cause =
        error.code === 'ENOENT' ? 'There is no such file' : `It cannot be opened (${error.code})`;
      throw new PeercqError('not-found', `${cause}. Check the path.`);
    },
  );

  const stats = await file.stat();
  if (stats.isDirectory()) {
    await file.close();
    throw new PeercqError('invalid', 'This is a folder. Name a file in it.');
  }
  return { stream: file.createReadStream(), sizeBytes: stats.size, isPipe: !stats.isFile() };
}

async function download(location: string, flags: Flags): Promise<Opened> {
  const [{ openOutbound }, { failureOf }] = await Promise.all([
    import('./outbound.ts'),
    import('../../../src/sources/network/failures.ts'),
  ]);
  const outbound = await openOutbound(flags);

  try {
    let url = URL.parse(location);
    for (let redirects = 0; url && redirects <= REDIRECTS_MAX; redirects++) {
      const target: URL = url;
      const authorization = basicAuthorization(target);
      const { statusCode, headers, body } = await outbound.dispatcher
        .request({
          origin: target.origin,
          path: target.pathname + target.search,
          method: 'GET',
          headers: { 'user-agent': 'peercq', ...(authorization && { authorization }) },
        })
        .catch((error) => {
          throw new PeercqError('unavailable', failureOf(error, target).reason);
        });

      if (statusCode < 300) {
        const sizeBytes = Number(headers['content-length']);
        const contentType = String(headers['content-type'] ?? '');
        return { stream: body, sizeBytes, contentType, close: () => outbound.close() };
      }

      await body.dump();
      if (statusCode >= 400 || typeof headers.location !== 'string') {
        throw new PeercqError('unavailable', `The server answered ${statusCode}. Check the URL.`);
      }
      url = URL.parse(headers.location, target.href);
    }
    throw new PeercqError(
      'unavailable',
      `The URL is not valid, or redirects more than ${REDIRECTS_MAX} times.`,
    );
  } catch (error) {
    await outbound.close();
    throw error instanceof PeercqError ? error : new PeercqError('unavailable', messageOf(error));
  }
}
