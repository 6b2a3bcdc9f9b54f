// All the sources that this peer polls, by fetch key.
import {
  type Extraction,
  extractionKeyOf,
  fetchKeyOf,
  type Reading,
  type SourceRequest,
} from '../../cq/watch/reading.ts';
import type { Poll } from '../../cq/watch/watch.ts';
import { getOrAdd } from '../../runtime/collections.ts';
import { required } from '../../runtime/invariant.ts';
import type { Extractor } from '../../sources/extraction/extractor.ts';
import type { Fetcher } from '../../sources/fetcher.ts';
import { SourceReader } from '../../sources/source-reader.ts';
import {
  EARLY_READ_GATHER_MS,
  START_SPREAD_MAX_MS,
  START_SPREAD_PER_SOURCE_MS,
} from '../limits.ts';
import { PollStatistics } from './poll-statistics.ts';
import { type MonitorHost, SourceMonitor } from './source-monitor.ts';
import type { TriggerGroup, Watcher } from './trigger-group.ts';

export interface SingleRead {
  readonly reading: Reading;
  readonly unreachable: boolean;
}

interface Parts extends MonitorHost {
  readonly fetcher: Fetcher;
  readonly extractor: Extractor;
}

export class Poller {
  readonly statistics = new PollStatistics();
  readonly #parts: Parts;
  readonly #monitors = new Map<string, SourceMonitor>();
  readonly #singleReads = new Map<string, Promise<SingleRead>>();
  /** How many sources have started in the current burst, and when that burst began. */
  #burst = { count: 0, startedAt: Number.NEGATIVE_INFINITY };

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get sources(): number {
    return this.#monitors.size;
  }

  get fetchesPerSecond(): number {
    let rate = 0;
    for (const monitor of this.#monitors.values()) rate += monitor.fetchesPerSecond;
    return rate;
  }

  /** How many CQs share this fetch. */
  sizeOf(fetchKey: string): number {
    return this.#monitors.get(fetchKey)?.size ?? 0;
  }

  rateOf(fetchKey: string): number {
    return this.#monitors.get(fetchKey)?.fetchesPerSecond ?? 0;
  }

  add(watcher: Watcher, poll: Poll, wantsEarlyRead: boolean): TriggerGroup {
    const { fetchKey, request } = poll;
    const spreadMs = this.#monitors.has(fetchKey) ? 0 : this.#nextSpreadMs();
    const monitor = getOrAdd(
      this.#monitors,
      fetchKey,
      () => new SourceMonitor(fetchKey, this.#readerOf(request), this.#parts, this.statistics),
    );
    return monitor.add(watcher, poll, wantsEarlyRead ? EARLY_READ_GATHER_MS + spreadMs : undefined);
  }

  remove(watcher: Watcher, group: TriggerGroup): void {
    const { fetchKey } = group.watch;
    this.#monitors.get(fetchKey)?.remove(watcher, group);
    if (this.sizeOf(fetchKey) === 0) this.#monitors.delete(fetchKey);
  }

  /** Reads outside any schedule. CQs that fire together share the read of their query part. */
  readOnce(request: SourceRequest, extraction: Extraction, timeoutMs: number): Promise<SingleRead> {
    const key = fetchKeyOf(request) + extractionKeyOf(extraction);

    return getOrAdd(this.#singleReads, key, async () => {
      this.statistics.originRequests++;
      const options = { timeoutMs, signal: new AbortController().signal };
      const { readings, unreachable } = await this.#readerOf(request).read([extraction], options);
      this.#singleReads.delete(key);
      return {
        reading: required(readings[0], 'the one reading'),
        unreachable,
      };
    });
  }

  /** Whether the source gives this peer any answer. */
  async reaches(request: SourceRequest, timeoutMs: number): Promise<boolean> {
    return !(await this.readOnce(request, { item: 'status' }, timeoutMs)).unreachable;
  }

  #readerOf(request: SourceRequest): SourceReader {
    const { tasks, fetcher, extractor } = this.#parts;
    return new SourceReader(request, { clock: tasks.clock, fetcher, extractor });
  }

  #nextSpreadMs(): number {
    const now = this.#parts.tasks.clock.monotonic();
    if (now > this.#burst.startedAt + START_SPREAD_MAX_MS)
      this.#burst = { count: 0, startedAt: now };

    // Sources that start slower than this are spread out already.
    const offsetMs = (this.#burst.count++ * START_SPREAD_PER_SOURCE_MS) % START_SPREAD_MAX_MS;
    return Math.max(0, this.#burst.startedAt + offsetMs - now);
  }
}
