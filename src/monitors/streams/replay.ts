// Replays saved calls on a new query, in time slices. Their output was stored before, and is dropped.
import { apply, type Call } from './call.ts';
import type { HostedQuery } from './hosted-query.ts';
import { CALL_MAX_ROWS } from './limits.ts';
import type { Loaded } from './saved-state.ts';

export class Replay {
  readonly #hosted: HostedQuery;

  constructor(hosted: HostedQuery) {
    this.#hosted = hosted;
  }

  /** The journal's calls are already as small as they were made the first time. */
  async saved({ pieces, calls }: Loaded): Promise<true> {
    await this.#inTurns(this.#hosted.query.restore(pieces));
    await this.#inTurns(this.#applying(calls));
    return true;
  }

  /** For a call of any size. */
  async input(call: Call): Promise<void> {
    await this.#inTurns(this.#applying(this.#split(call)));
  }

  *#split(call: Call): Generator<Call> {
    const { length } = call.kind === 'push' ? call.rows : [call];
    for (let at = 0; at < length; at += CALL_MAX_ROWS) {
      yield call.kind === 'push'
        ? { ...call, rows: call.rows.slice(at, at + CALL_MAX_ROWS) }
        : call;
      while (this.#hosted.query.hasBacklog) yield { kind: 'resume', rows: CALL_MAX_ROWS };
    }
  }

  *#applying(calls: Iterable<Call>): Generator<unknown> {
    for (const call of calls) yield apply(this.#hosted.query, call);
  }

  async #inTurns(work: Iterator<unknown>): Promise<void> {
    const proceed = (deadline: number): boolean => {
      while (!work.next().done) if (this.#hosted.monotonic() >= deadline) return true;
      return false;
    };
    while (await this.#hosted.turn(proceed)) await this.#hosted.disk.flush();
    await this.#hosted.disk.flush();
  }
}
