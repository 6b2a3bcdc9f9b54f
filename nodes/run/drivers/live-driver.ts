// Feeds a query of `peercq run` that reads MQTT, server-sent events or a WebSocket.
import { EventEmitter, once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { DEFAULT_IDLE_MS } from '../../../src/cq/limits.ts';
import type { QuerySettings } from '../../../src/cq/stream/query-settings.ts';
import { schemeOf, socketRequestOf } from '../../../src/cq/stream/stream-source.ts';
import { requestOf } from '../../../src/cq/watch/source.ts';
import { apply, type Call } from '../../../src/monitors/streams/call.ts';
import { InputState } from '../../../src/monitors/streams/inputs/input-state.ts';
import { SLICE_MS } from '../../../src/monitors/streams/limits.ts';
import { Pacer } from '../../../src/monitors/streams/pacer.ts';
import { WorkQueue } from '../../../src/monitors/streams/work-queue.ts';
import type { Query } from '../../../src/operators/query/query.ts';
import { systemClock as clock } from '../../../src/runtime/clock.ts';
import { PeercqError } from '../../../src/runtime/errors.ts';
import { systemRandom } from '../../../src/runtime/random.ts';
import type { SpillDisk } from '../../../src/runtime/spill-disk.ts';
import type { LiveListener } from '../../../src/sources/live/connection.ts';
import { NetworkLiveSources } from '../../../src/sources/live/live-sources.ts';
import { interruption } from '../../terminal/lifetime.ts';
import { printable, say } from '../../terminal/output.ts';
import { openOutbound } from '../input/outbound.ts';
import type { ReaderConfig, RowReader } from '../input/row-reader.ts';
import { PROBLEMS_MAX_SHOWN, TICK_MS } from '../limits.ts';
import type { ProgressLine } from '../output/progress-line.ts';
import type { Emit } from '../output/results.ts';

/** Rows go to the query as they come, and time passes for it as it does on a peer. */
export class LiveDriver {
  readonly #query: Query;
  readonly #emit: Emit;
  readonly #progress: ProgressLine;
  readonly #events = new EventEmitter();
  readonly #queue: WorkQueue;
  readonly #disk: SpillDisk;
  #failure: unknown;
  #problems = 0;

  constructor(
    query: Query,
    { overflow, disk }: { overflow: QuerySettings['overflow']; disk: SpillDisk },
    emit: Emit,
    progress: ProgressLine,
  ) {
    this.#query = query;
    this.#queue = new WorkQueue(overflow, disk, clock);
    this.#disk = disk;
    this.#emit = emit;
    this.#progress = progress;
  }

  /** Runs until its LIMIT or Ctrl-C. Files are read first, so that they can be looked up. */
  async run(
    configs: readonly ReaderConfig[],
    readers: readonly RowReader[],
    latenessMs: number,
  ): Promise<void> {
    const states = configs.map(({ stream: name, location, time }) => {
      const request = schemeOf(location)?.startsWith('http')
        ? requestOf({ source: location }, {})
        : socketRequestOf(location);
      const source = { kind: 'live', request } as const;
      const input = { name, key: name, time, latenessMs, idleMs: DEFAULT_IDLE_MS, source };
      return { request, state: new InputState(input, clock, null) };
    });

    const startMs = configs.some(({ time }) => time) ? 0 : clock.now() - 1;
    for (const reader of readers.filter(({ isLive }) => !isLive)) {
      for await (const call of callsOf(reader, () => startMs))
        await this.#emit(apply(this.#query, call));
    }

    const outbound = await openOutbound(configs[0]?.flags ?? {});
    const live = new NetworkLiveSources(outbound, clock, systemRandom);
    const timer = setInterval(() => this.#tick(states.map(({ state }) => state)), TICK_MS);

    try {
      for (const { request, state } of states) live.open(request, this.#listenerOf(state));
      for (const pipe of readers.filter(({ isLive }) => isLive)) void this.#pump(pipe);
      await this.#perform(interruption());
    } finally {
      clearInterval(timer);
      live.close();
      await outbound.close();
    }
  }

  async #perform(signal: AbortSignal): Promise<void> {
    const pacer = new Pacer(this.#query, this.#queue, clock, false);
    signal.addEventListener('abort', () => this.#events.emit('work'));

    while (!signal.aborted) {
      if (this.#failure) throw this.#failure;

      const now = clock.monotonic();
      for (const { call, event } of pacer.until(now + SLICE_MS, now)) {
        if (event?.reason) this.#progress.warn(event.reason);
        if (call) await this.#emit(apply(this.#query, call));
        if (this.#query.isComplete) return;
      }

      this.#events.emit('room');
      const isWanted = pacer.hasWork || signal.aborted || this.#failure;
      await (isWanted ? setImmediate() : once(this.#events, 'work'));
    }
    await this.#emit(this.#query.end());
  }

  async #pump(pipe: RowReader): Promise<void> {
    try {
      for await (const call of callsOf(pipe, clock.now)) {
        this.#add(call);
        while (this.#queue.isCrowded) await once(this.#events, 'room');
      }
    } catch (error) {
      this.#fail(error);
    }
  }

  #fail(error: unknown): void {
    this.#failure ??= error;
    this.#events.emit('work');
  }

  #listenerOf(state: InputState): LiveListener {
    const { name: stream } = state.input;
    let wasUp = false;
    let isUp = false;

    return {
      rows: (data) => {
        const rows = state.timed(data, clock.now());
        if (rows.length < data.length) this.#skipped(stream, state.report.reason ?? '');

        const refusal = this.#queue.offer(stream, rows);
        if (refusal) this.#fail(new PeercqError('refused', refusal));
        this.#events.emit('work');
      },
      malformed: (reason) => this.#skipped(stream, reason),
      up: (hasGap) => {
        if (hasGap) this.#progress.warn(`${stream} is back. Rows may be missing.`);
        else say(`${printable(stream)} is connected.`);
        [wasUp, isUp] = [true, true];
      },
      down: (reason) => {
        if (!wasUp) this.#fail(new PeercqError('unavailable', printable(`${stream}: ${reason}`)));
        if (isUp) this.#progress.warn(`${stream}: ${reason} Connecting again.`);
        isUp = false;
      },
    };
  }

  #tick(states: readonly InputState[]): void {
    this.#events.emit('work');
    void this.#disk.flush().catch((error: unknown) => this.#fail(error));
    if (this.#queue.hasWork) return;

    const { streams } = this.#query.statistics();
    for (const state of states) {
      const newest = streams.find(({ name }) => name === state.input.name)?.newest ?? null;
      for (const call of state.tick(newest, clock.now())) this.#add(call);
    }
  }

  #add(call: Call): void {
    this.#queue.add({ call });
    this.#events.emit('work');
  }

  #skipped(stream: string, reason: string): void {
    if (++this.#problems > PROBLEMS_MAX_SHOWN) return;

    const more = this.#problems === PROBLEMS_MAX_SHOWN ? ' Further ones are not shown.' : '';
    this.#progress.warn(`${stream}: a row was skipped. ${reason}${more}`);
  }
}

async function* callsOf(reader: RowReader, arrival: () => number): AsyncGenerator<Call> {
  const { stream } = reader;
  for await (const rows of reader.batches(arrival)) yield { kind: 'push', stream, rows };
  yield { kind: 'idle', stream };
}
