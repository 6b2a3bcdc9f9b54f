// Recent values. They gather on the executor and are replicated now and then, never for each check.
import { isDeepStrictEqual } from 'node:util';
import { extractionKeyOf, type Reading } from '../../cq/watch/reading.ts';
import type { Watch } from '../../cq/watch/watch.ts';
import type { RingKey } from '../../dht/key.ts';
import { bucketKey } from '../../partitioning/ring-key.ts';
import { entryOf } from '../../replication/entry.ts';
import { historyKind, type Point } from '../../replication/kinds/history-entry.ts';
import { HISTORY_POINTS_MAX } from '../../replication/limits.ts';
import type { Replicator } from '../../replication/replicator.ts';
import type { Clock } from '../../runtime/clock.ts';
import { getOrAdd } from '../../runtime/collections.ts';
import { excerptOf } from '../../values/excerpt.ts';
import { HISTORY_REFRESH_MS, HISTORY_VALUE_MAX_CHARS } from '../limits.ts';
import type { TriggerGroup } from './trigger-group.ts';

/** Beside the source's first CQs, so that their executor seldom needs a lookup to write it. */
export function historyKeyOf({
  fetchKey,
  extraction,
}: Pick<Watch, 'fetchKey' | 'extraction'>): RingKey {
  return bucketKey(fetchKey, 0, `history ${extractionKeyOf(extraction)}`);
}

export class History {
  readonly #replicator: Replicator;
  readonly #clock: Clock;
  readonly #unsaved = new Map<RingKey, Point[]>();

  constructor(replicator: Replicator, clock: Clock) {
    this.#replicator = replicator;
    this.#clock = clock;
  }

  /** Keeps the reading if it differs from the group's last, so call it before the group takes it. */
  note({ watch, latest }: TriggerGroup, reading: Reading): void {
    const at = this.#clock.now();
    const periodOf = (time: number): number => Math.floor(time / HISTORY_REFRESH_MS);
    if (
      latest &&
      periodOf(latest.at) === periodOf(at) &&
      isDeepStrictEqual(latest.reading, reading)
    )
      return;

    const points = getOrAdd(this.#unsaved, historyKeyOf(watch), () => []);
    if (points.length === HISTORY_POINTS_MAX) points.shift();
    points.push(
      reading.kind === 'value'
        ? { at, value: excerptOf(reading.value, HISTORY_VALUE_MAX_CHARS), number: reading.number }
        : { at, value: null, number: null, reason: reading.reason },
    );
  }

  unsaved(key: RingKey): readonly Point[] {
    return this.#unsaved.get(key) ?? [];
  }

  /** Points that cannot be stored now are dropped: nothing depends on a history. */
  async save(): Promise<void> {
    const saving = Array.from(this.#unsaved, ([key, points]) =>
      entryOf(historyKind, key, historyKind.merge([], points)),
    );
    await this.#replicator.write(saving.map((entry) => ({ entries: [entry] })));

    for (const { key, value } of saving) {
      const rest = this.unsaved(key).filter((point) => !value.some(({ at }) => at === point.at));
      if (rest.length > 0) this.#unsaved.set(key, rest);
      else this.#unsaved.delete(key);
    }
  }
}
