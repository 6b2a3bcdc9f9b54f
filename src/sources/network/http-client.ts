// One HTTP request and its answer, with a body that is bounded before and after decompression.
import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate, inflateRaw } from 'node:zlib';
import type { Dispatcher } from 'undici';
import { failure, failureOf, isHangUp, noAnswer } from '../failures.ts';
import type { FetchFailure } from '../fetcher.ts';
import { DOWNLOADS_MAX_BYTES, SMALL_BODY_BYTES } from '../limits.ts';
import type { HttpRequest } from './http-request.ts';

interface HttpAnswer {
  readonly kind: 'answer';
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Buffer;
}

type Outcome = HttpAnswer | FetchFailure;

const NO_BODY = Buffer.alloc(0);

export class HttpClient {
  readonly #dispatcher: Dispatcher;
  readonly #bodyMaxBytes: number;
  #downloadingBytes = 0;

  constructor(dispatcher: Dispatcher, bodyMaxBytes: number) {
    this.#dispatcher = dispatcher;
    this.#bodyMaxBytes = bodyMaxBytes;
  }

  /** Never rejects. */
  async send(request: HttpRequest, signal: AbortSignal): Promise<Outcome> {
    const outcome = await this.#download(request, signal).catch((error) => {
      const mayRepeat = isHangUp(error) && /^(GET|HEAD)$/.test(request.method);
      if (!mayRepeat) return failureOf(error, request.url);

      return this.#download(request, signal).catch((again) => failureOf(again, request.url));
    });

    const isEncoded = outcome.kind === 'answer' && outcome.headers['content-encoding'];
    return isEncoded && outcome.body.length > 0 ? this.#decompress(outcome) : outcome;
  }

  /** Takes the chunks as undici parses them, since a stream for each body would double the cost. */
  #download({ url, method, headers, body }: HttpRequest, signal: AbortSignal): Promise<Outcome> {
    return new Promise((resolve, reject) => {
      let controller: Dispatcher.DispatchController | undefined;
      let head: Pick<HttpAnswer, 'status' | 'headers'> | undefined;
      let isOver = false;
      const chunks: Buffer[] = [];
      let bytes = 0;

      const end = (): void => {
        if (!isOver) this.#downloadingBytes -= bytes;
        isOver = true;
        signal.removeEventListener('abort', onAbort);
      };
      const cutShort = (outcome: Outcome): void => {
        resolve(outcome);
        end();
        controller?.abort(new Error('The rest of the answer is not wanted.'));
      };
      const onAbort = (): void =>
        cutShort(
          head
            ? failure('The body did not end in time.')
            : noAnswer(`${url.host} did not answer in time.`),
        );

      if (signal.aborted) return onAbort();
      signal.addEventListener('abort', onAbort);

      this.#dispatcher.dispatch(
        {
          origin: url.origin,
          path: url.pathname + url.search,
          method,
          headers,
          body,
          // The caller's signal is the one timeout.
          headersTimeout: 0,
          bodyTimeout: 0,
        },
        {
          onRequestStart: (started) => {
            controller = started;
            if (isOver) onAbort();
          },
          onResponseStart: (_, status, received) => {
            if (status >= 200) head = { status, headers: joinRepeated(received) };
          },
          onResponseData: (_, chunk) => {
            if (isOver) return;
            chunks.push(chunk);
            bytes += chunk.length;
            this.#downloadingBytes += chunk.length;

            const excess = this.#excess(bytes);
            if (excess) cutShort(excess);
          },
          onResponseEnd: () => {
            end();
            if (!head) return;

            const { status, headers } = head;
            resolve({ kind: 'answer', status, headers, body: joinChunks(chunks) });
          },
          onResponseError: (_, error) => {
            end();
            if (head) resolve(failure(`${url.host} broke off before the end of the body.`));
            else reject(error);
          },
        },
      );
    });
  }

  #excess(bytes: number): FetchFailure | undefined {
    if (bytes > this.#bodyMaxBytes) return tooLarge(this.#bodyMaxBytes);
    if (bytes <= SMALL_BODY_BYTES || this.#downloadingBytes <= DOWNLOADS_MAX_BYTES)
      return undefined;

    return failure('This peer is downloading too much at once. Add a peer to share the load.');
  }

  async #decompress(answer: HttpAnswer): Promise<Outcome> {
    const codings = (answer.headers['content-encoding'] ?? '').toLowerCase().split(/\s*,\s*/);
    let { body } = answer;

    for (const coding of codings.reverse()) {
      if (/^(zstd|compress)$/.test(coding)) {
        return failure(
          `The body is compressed with ${coding}. Only gzip, deflate and br can be read.`,
        );
      }
      try {
        body =
          (await decompressorOf(coding, body)?.(body, { maxOutputLength: this.#bodyMaxBytes })) ??
          body;
      } catch (error) {
        if (error instanceof RangeError) return tooLarge(this.#bodyMaxBytes);
        return failure(`The body is not valid ${coding} data, though the server says it is.`);
      }
    }
    return { ...answer, body };
  }
}

type Decompress = (body: Buffer, options: { maxOutputLength: number }) => Promise<Buffer>;

/** Nothing for `identity`, and for the charsets that some servers name here by mistake. */
function decompressorOf(coding: string, body: Buffer): Decompress | undefined {
  if (coding === 'gzip' || coding === 'x-gzip') return promisify(gunzip);
  if (coding === 'br') return promisify(brotliDecompress);
  if (coding !== 'deflate') return undefined;

  // Some servers leave out the zlib header.
  const hasHeader =
    body.length > 1 && (body.readUInt8(0) & 0x0f) === 8 && body.readUInt16BE(0) % 31 === 0;
  return promisify(hasHeader ? inflate : inflateRaw);
}

function tooLarge(bodyMaxBytes: number): FetchFailure {
  const megabytes = bodyMaxBytes / 2 ** 20;
  const limit = Number.isInteger(megabytes) ? `${megabytes} MB` : `${bodyMaxBytes} bytes`;
  return failure(`The body is larger than the limit of ${limit}. Raise it with --body-limit.`);
}

/** A copy is spared where it can be, since each buffer brings the next full collection nearer. */
function joinChunks(chunks: readonly Buffer[]): Buffer {
  return chunks.length > 1 ? Buffer.concat(chunks) : (chunks[0] ?? NO_BODY);
}

function joinRepeated(
  headers: Record<string, string | string[] | undefined>,
): Record<string, string> {
  const joined: Record<string, string> = {};
  for (const name in headers) {
    const value = headers[name] ?? '';
    joined[name] = typeof value === 'string' ? value : value.join(', ');
  }
  return joined;
}
