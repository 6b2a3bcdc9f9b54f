// Gathers one answer as undici parses it, since a stream for each body would double the cost.
import type { Dispatcher } from 'undici';
import type { FetchFailure } from '../fetcher.ts';
import { DOWNLOADS_MAX_BYTES, SMALL_BODY_BYTES } from '../limits.ts';
import { failure, noAnswer } from './failures.ts';

export interface HttpAnswer {
  readonly kind: 'answer';
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Buffer;
}

export type Outcome = HttpAnswer | FetchFailure;

/** Shared by all the downloads of a client. */
export interface DownloadBudget {
  readonly bodyMaxBytes: number;
  takenBytes: number;
}

type Controller = Dispatcher.DispatchController;
type ReceivedHeaders = Record<string, string | string[] | undefined>;

const NO_BODY = Buffer.alloc(0);
const UNWANTED = 'The rest of the answer is not wanted.';

export class Download implements Dispatcher.DispatchHandler {
  readonly #url: URL;
  readonly #budget: DownloadBudget;
  readonly #signal: AbortSignal;
  readonly #resolve: (outcome: Outcome) => void;
  readonly #reject: (error: Error) => void;
  readonly #chunks: Buffer[] = [];
  #controller: Controller | undefined;
  #status = 0;
  #headers: HttpAnswer['headers'] | undefined;
  #bytes = 0;
  #isOver = false;

  /** It rejects only with an error that came before any answer. */
  constructor(
    url: URL,
    budget: DownloadBudget,
    signal: AbortSignal,
    resolve: (outcome: Outcome) => void,
    reject: (error: Error) => void,
  ) {
    this.#url = url;
    this.#budget = budget;
    this.#signal = signal;
    this.#resolve = resolve;
    this.#reject = reject;
    signal.addEventListener('abort', this);
  }

  /** The signal has aborted. */
  handleEvent(): void {
    this.#cutShort(
      this.#headers
        ? failure('The body did not end in time.')
        : noAnswer(`${this.#url.host} did not answer in time.`),
    );
  }

  onRequestStart(controller: Controller): void {
    this.#controller = controller;
    if (this.#isOver) controller.abort(new Error(UNWANTED));
  }

  onResponseStart(_: Controller, status: number, headers: ReceivedHeaders): void {
    if (status < 200) return;

    this.#status = status;
    this.#headers = joinRepeated(headers);
  }

  onResponseData(_: Controller, chunk: Buffer): void {
    if (this.#isOver) return;

    const budget = this.#budget;
    this.#chunks.push(chunk);
    this.#bytes += chunk.length;
    budget.takenBytes += chunk.length;

    if (this.#bytes > budget.bodyMaxBytes) this.#cutShort(tooLarge(budget.bodyMaxBytes));
    else if (this.#bytes > SMALL_BODY_BYTES && budget.takenBytes > DOWNLOADS_MAX_BYTES) {
      this.#cutShort(
        failure('This peer is downloading too much at once. Add a peer to share the load.'),
      );
    }
  }

  onResponseEnd(): void {
    const body = joinChunks(this.#chunks);
    const headers = this.#headers ?? {};
    this.#end();
    this.#resolve({ kind: 'answer', status: this.#status, headers, body });
  }

  onResponseError(_: Controller, error: Error): void {
    this.#end();
    if (!this.#headers) this.#reject(error);
    else this.#resolve(failure(`${this.#url.host} broke off before the end of the body.`));
  }

  #cutShort(outcome: Outcome): void {
    this.#end();
    this.#resolve(outcome);
    this.#controller?.abort(new Error(UNWANTED));
  }

  #end(): void {
    if (this.#isOver) return;

    this.#isOver = true;
    this.#budget.takenBytes -= this.#bytes;
    this.#signal.removeEventListener('abort', this);

    // V8 may have put the list among its old objects, where it would pin them until a full collection.
    this.#chunks.length = 0;
  }
}

export function tooLarge(bodyMaxBytes: number): FetchFailure {
  const megabytes = bodyMaxBytes / 2 ** 20;
  const limit = Number.isInteger(megabytes) ? `${megabytes} MB` : `${bodyMaxBytes} bytes`;
  return failure(`The body is larger than the limit of ${limit}. Raise it with --body-limit.`);
}

/** Avoids a copy of a single chunk, since each buffer brings a full garbage collection nearer. */
function joinChunks(chunks: readonly Buffer[]): Buffer {
  return chunks.length > 1 ? Buffer.concat(chunks) : (chunks[0] ?? NO_BODY);
}

function joinRepeated(headers: ReceivedHeaders): Record<string, string> {
  const joined: Record<string, string> = {};
  for (const name in headers) {
    const value = headers[name] ?? '';
    joined[name] = typeof value === 'string' ? value : value.join(', ');
  }
  return joined;
}
