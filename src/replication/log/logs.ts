// Replicated, append-only logs that any peer can append to and follow.
import { z } from 'zod';
import type { PeerId } from '../../dht/identifiers.ts';
import type { RingKey } from '../../dht/key.ts';
import { ringKeySchema } from '../../overlay/member.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import { type Method, method } from '../../overlay/rpc.ts';
import { sleep } from '../../runtime/clock.ts';
import { getOrAdd } from '../../runtime/collections.ts';
import { attempt, PeercqError } from '../../runtime/errors.ts';
import { randomHex } from '../../runtime/random.ts';
import { ringKeyOf } from '../entry.ts';
import { LOG_POLL_MS } from '../limits.ts';
import type { Replicator } from '../replicator.ts';
import { Cursor } from './cursor.ts';
import { type Appended, HostedLog } from './hosted-log.ts';
import { type LogRecord, type NewRecord, newRecordSchema, recordSchema } from './record.ts';

const APPEND = method({
  name: 'log-append',
  request: z.object({ log: ringKeySchema, drafts: z.array(newRecordSchema).readonly() }),
  reply: z.array(z.object({ name: z.string(), cursor: z.string(), copies: z.int() })),
});

const OPEN = method({
  name: 'log-open',
  request: z.object({ log: ringKeySchema, back: z.int().min(0) }),
  reply: z.object({ head: z.string(), floor: z.int() }),
});

const FOLLOW = method({
  name: 'log-follow',
  /** A holder catches up before it serves a reader whose last answer came from another. */
  request: z.object({ log: ringKeySchema, cursor: z.string(), lastHolder: z.string().optional() }),
  reply: z.object({
    /** Absent while it is still catching up. */
    holder: z.string().optional(),
    /** `isTwin` marks a duplicate of a record that the reader has had. */
    served: z.array(z.object({ record: recordSchema, isTwin: z.boolean() })),
  }),
});

const PEEK = method({
  name: 'log-peek',
  request: z.object({ log: ringKeySchema, cursor: z.string() }),
  reply: z.int().nullable(),
});

type Polled = z.infer<typeof FOLLOW.reply>;

export class Logs {
  readonly #overlay: Overlay;
  readonly #polls = new Map<string, Promise<Polled | undefined>>();
  readonly #hosted = new Map<RingKey, HostedLog>();

  constructor(overlay: Overlay, replicator: Replicator) {
    const { rpc, tasks } = overlay;
    const { store } = replicator;
    const writer = randomHex(tasks.random, 8);
    this.#overlay = overlay;

    // A peer whose disk fails would hide from its readers what it could not store.
    const host = (key: RingKey): HostedLog => {
      if (store.failure) throw new PeercqError('storage', store.failure);
      return getOrAdd(this.#hosted, key, () => new HostedLog(key, writer, replicator, tasks));
    };

    store.onChange((changes) => {
      if (this.#hosted.size === 0) return;
      for (const [key, entry] of changes) this.#hosted.get(ringKeyOf(key))?.changed(key, entry);
    });

    rpc.handle(APPEND, ({ log, drafts }) => host(log).append(drafts));
    rpc.handle(OPEN, async ({ log, back }) => {
      await host(log).catchUp();
      return { head: host(log).headBut(back).toString(), floor: host(log).floor };
    });
    rpc.handle(PEEK, ({ log, cursor }) => host(log).quietAt(Cursor.parse(cursor)));
    rpc.handle(FOLLOW, async ({ log, cursor, lastHolder }) => {
      const served = await host(log).read(Cursor.parse(cursor), lastHolder !== rpc.self);
      return served ? { holder: rpc.self, served } : { served: [] };
    });
  }

  /** Resolves once the records are replicated. They keep their order. */
  append(log: RingKey, drafts: readonly NewRecord[]): Promise<Appended[]> {
    return this.#ask(APPEND, { log, drafts });
  }

  /** The cursor that has passed all but the last `back` records, and the stamp below which records are trimmed. */
  async open(log: RingKey, back = 0): Promise<{ head: Cursor; floor: number }> {
    const { head, floor } = await this.#ask(OPEN, { log, back });
    return { head: Cursor.parse(head), floor };
  }

  /** The time on the clock of the log's owner, if nothing lies beyond the cursor. */
  async quietAt(log: RingKey, cursor: string): Promise<number | undefined> {
    return (await attempt(this.#ask(PEEK, { log, cursor }))) ?? undefined;
  }

  /** Gives each id once, riding out the loss of holders, until the signal aborts. */
  async *follow(
    log: RingKey,
    from: Cursor,
    signal: AbortSignal,
  ): AsyncGenerator<{ record: LogRecord; cursor: Cursor }> {
    const { tasks, timing } = this.#overlay;
    let cursor = from;
    let lastHolder: PeerId | undefined;

    while (!signal.aborted) {
      const answer = await unlessAborted(
        this.#poll({ log, cursor: cursor.toString(), lastHolder }),
        signal,
      );
      lastHolder = answer?.holder;
      if (!answer) await sleep(tasks.clock, timing.probeIntervalMs, signal);

      for (const { record, isTwin: isDuplicate } of answer?.served ?? []) {
        if (signal.aborted) return;
        cursor = cursor.with(record);
        if (!isDuplicate) yield { record, cursor };
      }
    }
  }

  /** Readers that stand at the same place share one request. */
  #poll(request: z.infer<typeof FOLLOW.request>): Promise<Polled | undefined> {
    const key = request.log + request.cursor;
    return getOrAdd(this.#polls, key, () =>
      attempt(this.#ask(FOLLOW, request)).finally(() => this.#polls.delete(key)),
    );
  }

  /** Asks the log's owner, or failing that each other holder in turn. */
  async #ask<Request extends { log: RingKey }, Reply>(
    asked: Method<Request, Reply>,
    request: Request,
  ): Promise<Reply> {
    const { lookup, membership, rpc, timing } = this.#overlay;
    const options = { timeoutMs: timing.requestTimeoutMs + LOG_POLL_MS };
    let failure: PeercqError | undefined;

    for (const holder of (await lookup.locate(request.log)).replicas) {
      if (membership.stateOf(holder.peer) === 'suspect') continue;
      try {
        return await rpc.call(holder, asked, request, options);
      } catch (error) {
        if (!(error instanceof PeercqError)) throw error;
        failure = error;
      }
    }
    throw failure ?? new PeercqError('unavailable', 'No peer that holds the log answered.');
  }
}

function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const abort = (): void => resolve(undefined);
    signal.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}
