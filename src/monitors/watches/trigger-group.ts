// The CQs on one item at one interval. A reading wakes only those that it could concern.
import { isDeepStrictEqual } from 'node:util';
import { extractionKeyOf, type Reading } from '../../cq/watch/reading.ts';
import type { Wake } from '../../cq/watch/trigger.ts';
import type { Poll } from '../../cq/watch/watch.ts';
import { ThresholdIndex } from './threshold-index.ts';

export interface Watcher {
  /** The ring key of its CQ. */
  readonly key: string;
  /** Which readings it needs to see. Call the group's `reindex` when this changes on its own. */
  readonly wake: Wake;
  observe(reading: Reading): void;
}

export class TriggerGroup {
  /** The parts that every member shares. */
  readonly watch: Omit<Poll, 'request'>;
  /** Equal for the groups of a source that share one extraction. */
  readonly itemKey: string;
  readonly members = new Set<Watcher>();
  /** Members that get a reading before the next scheduled one. */
  readonly awaitingEarlyRead = new Set<Watcher>();
  dueAt = 0;
  latest: { readonly reading: Reading; readonly at: number } | undefined;
  lastValue: Extract<Reading, { kind: 'value' }> | undefined;

  /** Members that have not seen the last scheduled reading, so "unchanged" means nothing to them. */
  readonly #newcomers = new Set<Watcher>();
  /** They skip the read under way, which may be older than what their last executor saw. */
  readonly #joinedDuringRead = new Set<Watcher>();
  readonly #always = new Set<Watcher>();
  readonly #onChange = new Set<Watcher>();
  readonly #bounded = new ThresholdIndex<Watcher>();
  #lastScheduled: Reading | undefined;

  constructor({ fetchKey, extraction, schedule, timeoutMs }: Poll) {
    this.watch = { fetchKey, extraction, schedule, timeoutMs };
    this.itemKey = extractionKeyOf(extraction);
  }

  add(member: Watcher, wantsEarlyRead: boolean): void {
    this.members.add(member);
    this.#newcomers.add(member);
    this.#joinedDuringRead.add(member);
    if (wantsEarlyRead) this.awaitingEarlyRead.add(member);
  }

  remove(member: Watcher): void {
    const sets = [this.members, this.awaitingEarlyRead, this.#newcomers, this.#joinedDuringRead];
    for (const set of [...sets, this.#always, this.#onChange, this.#bounded]) set.delete(member);
  }

  startRead(): void {
    if (this.#joinedDuringRead.size > 0) this.#joinedDuringRead.clear();
  }

  reindex(member: Watcher): void {
    if (!this.members.has(member)) return;

    const { wake } = member;
    if (wake === 'always') this.#always.add(member);
    else this.#always.delete(member);

    if (wake === 'on-change') this.#onChange.add(member);
    else this.#onChange.delete(member);

    if (typeof wake === 'object') this.#bounded.set(member, wake);
    else this.#bounded.delete(member);
  }

  /** An early reading goes only to those that await one, so that each CQ keeps to its own interval. */
  offer(reading: Reading, at: number, isScheduled: boolean): void {
    const woken = isScheduled ? this.#wokenBy(reading) : [...this.awaitingEarlyRead];
    this.latest = { reading, at };
    if (reading.kind === 'value') this.lastValue = reading;
    if (isScheduled) this.#lastScheduled = reading;

    for (const member of woken) {
      if (this.#joinedDuringRead.has(member)) continue;

      this.awaitingEarlyRead.delete(member);
      if (isScheduled) this.#newcomers.delete(member);
      member.observe(reading);
      this.reindex(member);
    }
  }

  #wokenBy(reading: Reading): Iterable<Watcher> {
    if (reading.kind !== 'value') return [...this.members];

    const isChanged = !isDeepStrictEqual(reading, this.#lastScheduled);
    if (isChanged && reading.number === null) return [...this.members];

    const woken =
      reading.number === null ? new Set<Watcher>() : this.#bounded.reachedBy(reading.number);
    for (const set of [this.#always, this.#newcomers, isChanged ? this.#onChange : []]) {
      for (const member of set) woken.add(member);
    }
    return woken;
  }
}
