// One HTTP request and its answer, with a body that is bounded before and after decompression.
import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate, inflateRaw } from 'node:zlib';
import type { Dispatcher } from 'undici';
import {
  Download,
  type DownloadBudget,
  type HttpAnswer,
  type Outcome,
  tooLarge,
} from './download.ts';
import { failure, failureOf, isHangUp } from './failures.ts';
import type { HttpRequest } from './http-request.ts';

export class HttpClient {
  readonly #dispatcher: Dispatcher;
  readonly #budget: DownloadBudget;

  constructor(dispatcher: Dispatcher, bodyMaxBytes: number) {
    this.#dispatcher = dispatcher;
    this.#budget = { bodyMaxBytes, takenBytes: 0 };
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

  #download(request: HttpRequest, signal: AbortSignal): Promise<Outcome> {
    const { url, method, headers, body } = request;
    const { origin, pathname, search } = url;

    return new Promise((resolve, reject) => {
      const download = new Download(url, this.#budget, signal, resolve, reject);
      if (signal.aborted) return download.handleEvent();

      // The caller's signal is the one timeout.
      const path = pathname + search;
      const options = { origin, path, method, headers, body, headersTimeout: 0, bodyTimeout: 0 };
      this.#dispatcher.dispatch(options, download);
    });
  }

  async #decompress(answer: HttpAnswer): Promise<Outcome> {
    const codings = (answer.headers['content-encoding'] ?? '').toLowerCase().split(/\s*,\s*/);
    const { bodyMaxBytes } = this.#budget;
    let { body } = answer;

    for (const coding of codings.reverse()) {
      if (/^(zstd|compress)$/.test(coding)) {
        return failure(
          `The body is compressed with ${coding}. Only gzip, deflate and br can be read.`,
        );
      }
      try {
        body =
          (await decompressorOf(coding, body)?.(body, { maxOutputLength: bodyMaxBytes })) ?? body;
      } catch (error) {
        if (error instanceof RangeError) return tooLarge(bodyMaxBytes);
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
