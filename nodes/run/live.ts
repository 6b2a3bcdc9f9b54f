// Feeds a query of `peercq run` that reads MQTT, server-sent events or a WebSocket.
import { EventEmitter, on } from 'node:events';
import { DEFAULT_IDLE_MS } from '../../src/cq/limits.ts';
import type { ValueObject } from '../../src/cq/reading.ts';
import { requestOf } from '../../src/cq/source.ts';
import { schemeOf, socketRequestOf } from '../../src/cq/stream-source.ts';
import { apply, type Call } from '../../src/monitors/streams/call.ts';
import { InputState } from '../../src/monitors/streams/input-state.ts';
import { QUEUE_ROWS_MAX } from '../../src/monitors/streams/limits.ts';
import type { Query } from '../../src/operators/query.ts';
import { systemClock as clock } from '../../src/runtime/clock.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import { systemRandom } from '../../src/runtime/random.ts';
import { type LiveListener, NetworkLiveSources } from '../../src/sources/live/live-sources.ts';
import { Outbound } from '../../src/sources/outbound.ts';
import { interruption } from '../cli/lifetime.ts';
import { printable, say } from '../cli/output.ts';
import type { Feed, FeedSpec } from './feed.ts';
import { PROBLEMS_MAX_SHOWN, TICK_MS } from './limits.ts';
import type { ProgressLine } from './progress-line.ts';

type Emit = (rows: readonly ValueObject[]) => Promise<void>;

/** Rows go to the query as they come, and time passes for it as it does on a peer. */
export class LiveDrive {
  readonly #query: Query;
  readonly #emit: Emit;
  readonly #progress: ProgressLine;
  readonly #events = new EventEmitter();
  #queuedRows = 0;
  #isDropping = false;
  #problems = 0;

  constructor(query: Query, emit: Emit, progress: ProgressLine) {
    this.#query = query;
    this.#emit = emit;
    this.#progress = progress;
  }

  /** Runs until its LIMIT or Ctrl-C. Files are read first, so that they can be looked up. */
  async run(specs: readonly FeedSpec[], feeds: readonly Feed[], latenessMs: number): Promise<void> {
    const states = specs.map(({ stream: name, place, time }) => {
      const request = schemeOf(place)?.startsWith('http')
        ? requestOf({ source: place }, {})
        : socketRequestOf(place);
      const source = { kind: 'live', request } as const;
      const input = { name, key: name, time, latenessMs, idleMs: DEFAULT_IDLE_MS, source };
      return { request, state: new InputState(input, clock, null) };
    });

    const startMs = specs.some(({ time }) => time) ? 0 : clock.now() - 1;
    for (const feed of feeds.filter(({ isLive }) => !isLive)) {
      for await (const call of callsOf(feed, () => startMs))
        await this.#emit(apply(this.#query, call));
    }

    const proxy = process.env.PEERCQ_PROXY || undefined;
    const outbound = new Outbound({ allow: 'everything', proxy, clock });
    const live = new NetworkLiveSources(outbound, clock, systemRandom);
    const timer = setInterval(() => this.#tick(states.map(({ state }) => state)), TICK_MS);

    try {
      for (const { request, state } of states) live.open(request, this.#listenerOf(state));
      for (const pipe of feeds.filter(({ isLive }) => isLive)) void this.#pump(pipe);
      await this.#perform(interruption());
    } finally {
      clearInterval(timer);
      this.#events.on('error', () => {});
      live.close();
      await outbound.close();
    }
  }

  async #perform(signal: AbortSignal): Promise<void> {
    try {
      for await (const [queued] of on(this.#events, 'call', { signal })) {
        const call: Call = queued;
        await this.#emit(apply(this.#query, call));
        if (call.kind === 'push') this.#queuedRows -= call.rows.length;
        if (this.#query.isComplete) return;
      }
    } catch (error) {
      if (!signal.aborted || error instanceof PeercqError) throw error;
    }
    await this.#emit(this.#query.end());
  }

  async #pump(pipe: Feed): Promise<void> {
    try {
      for await (const call of callsOf(pipe, clock.now)) this.#add(call);
    } catch (error) {
      this.#events.emit('error', error);
    }
  }

  #listenerOf(state: InputState): LiveListener {
    const { name: stream } = state.input;
    let wasUp = false;
    let isUp = false;

    return {
      rows: (data) => {
        const rows = state.timed(data, clock.now());
        if (rows.length < data.length) this.#skipped(stream, state.report.reason ?? '');
        this.#add({ kind: 'push', stream, rows });
      },
      malformed: (reason) => this.#skipped(stream, reason),
      up: (hasGap) => {
        if (hasGap) this.#progress.warn(`${stream} is back. Rows may be missing.`);
        else say(`${printable(stream)} is connected.`);
        [wasUp, isUp] = [true, true];
      },
      down: (reason) => {
        if (!wasUp)
          this.#events.emit(
            'error',
            new PeercqError('unavailable', printable(`${stream}: ${reason}`)),
          );
        if (isUp) this.#progress.warn(`${stream}: ${reason} Connecting again.`);
        isUp = false;
      },
    };
  }

  #tick(states: readonly InputState[]): void {
    if (this.#queuedRows > 0) return;

    const { streams } = this.#query.statistics();
    for (const state of states) {
      const newest = streams.find(({ name }) => name === state.input.name)?.newest ?? null;
      for (const call of state.tick(newest)) this.#add(call);
    }
  }

  #add(call: Call): void {
    const wasDropping = this.#isDropping;
    if (call.kind === 'push') {
      this.#isDropping = this.#queuedRows >= QUEUE_ROWS_MAX;
      if (!this.#isDropping) this.#queuedRows += call.rows.length;
    }

    if (call.kind !== 'push' || !this.#isDropping) this.#events.emit('call', call);
    else if (!wasDropping) this.#progress.warn('The query is too far behind, so rows are dropped.');
  }

  #skipped(stream: string, reason: string): void {
    if (++this.#problems > PROBLEMS_MAX_SHOWN) return;

    const more = this.#problems === PROBLEMS_MAX_SHOWN ? ' Further ones are not shown.' : '';
    this.#progress.warn(`${stream}: a row was skipped. ${reason}${more}`);
  }
}

async function* callsOf(feed: Feed, arrival: () => number): AsyncGenerator<Call> {
  const { stream } = feed;
  for await (const rows of feed.batches(arrival)) yield { kind: 'push', stream, rows };
  yield { kind: 'idle', stream };
}
