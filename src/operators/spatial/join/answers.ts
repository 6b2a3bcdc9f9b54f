// Keeps each fence's answer, and emits the rows by which it changes.
import { type Key, order } from '../../../values/value.ts';
import { byKey } from '../../collections/keys.ts';
import type { Tuple } from '../../operator.ts';
import type { Fence } from '../fences/fence.ts';
import { LINK_BYTES } from '../limits.ts';
import type { ObjectSet, StoredObject } from '../objects/object-buffer.ts';
import type { RowAccessors } from './row-accessors.ts';

export interface AnswerContext {
  readonly accessors: RowAccessors;
  readonly objects: ObjectSet;
  emit(diff: 1 | -1, object: Tuple, fence: Tuple): void;
  /** The rows of the cluster members that this object leads, which count as being where it is. */
  followersOf(key: Key): readonly Tuple[];
}

/** What has been emitted of one answer: the fence's row, and that of each object that has one. */
export interface EmittedAnswer {
  readonly fence: Tuple;
  readonly objects: ReadonlyMap<Key, Tuple | undefined>;
}

export class Answers {
  readonly #context: AnswerContext;
  #pairs = 0;

  constructor(context: AnswerContext) {
    this.#context = context;
  }

  get bytes(): number {
    return this.#pairs * LINK_BYTES;
  }

  /** For a pair that has been emitted already. Without a tuple, the object is a shadow. */
  note(fence: Fence, key: Key, tuple: Tuple | undefined): void {
    fence.answer.add(key);
    this.#pairs++;
    if (!tuple) fence.shadows++;
  }

  enter(fence: Fence, key: Key, tuple: Tuple): void {
    this.note(fence, key, tuple);
    this.#show(1, key, tuple, fence.tuple);
  }

  leave(fence: Fence, { key, tuple }: StoredObject): void {
    fence.answer.delete(key);
    this.#pairs--;
    if (!tuple) fence.shadows--;
    this.#show(-1, key, tuple, fence.tuple);
  }

  /** The object stays in the answer, with a new row. */
  renew(fence: Fence, old: StoredObject | undefined, tuple: Tuple): void {
    this.#replace(old?.tuple, tuple, fence);
    if (old?.isShadow) fence.shadows--;
  }

  /** Retracts the object's row. The object stays in the answer as a shadow. */
  makeShadow(fence: Fence, { key, tuple }: StoredObject): void {
    this.#show(-1, key, tuple, fence.tuple);
    fence.shadows++;
  }

  /** Retracts the whole answer of a fence that is being removed. */
  withdraw(fence: Fence): void {
    this.showAll(-1, fence);
    this.#pairs -= fence.answer.size;
  }

  showAll(diff: 1 | -1, { answer, tuple }: Fence): void {
    for (const key of [...answer].sort(order)) {
      this.#show(diff, key, this.#context.objects.get(key)?.tuple, tuple);
    }
  }

  emittedOf({ answer, tuple }: Fence): EmittedAnswer {
    const objects = new Map<Key, Tuple | undefined>();
    for (const key of answer) objects.set(key, this.#context.objects.get(key)?.tuple);
    return { fence: tuple, objects };
  }

  /** Gives the fence a whole new answer, and emits only how that differs from what was shown. */
  reset(
    fence: Fence,
    matches: readonly StoredObject[],
    { fence: tuple, objects: shown }: EmittedAnswer,
  ): void {
    this.#pairs += matches.length - fence.answer.size;
    fence.answer = new Set(matches.map(({ key }) => key));
    fence.shadows = matches.filter((stored) => stored.isShadow).length;

    const isSame = tuple === fence.tuple || this.#context.accessors.isSameFence(tuple, fence.tuple);
    const left = [...shown.keys()].filter((key) => !isSame || !fence.answer.has(key));
    for (const key of left.sort(order)) this.#show(-1, key, shown.get(key), tuple);

    const stayed = (key: Key): boolean => isSame && shown.has(key);
    const changed = matches.filter(
      (stored) => !stayed(stored.key) || !this.looksSame(shown.get(stored.key), stored.tuple),
    );
    for (const { key, tuple: row } of changed.sort(byKey)) {
      if (stayed(key)) this.#replace(shown.get(key), row, fence);
      else this.#show(1, key, row, fence.tuple);
    }
  }

  looksSame(a: Tuple | undefined, b: Tuple | undefined): boolean {
    return a && b ? this.#context.accessors.isSameObject(a, b) : a === b;
  }

  #replace(old: Tuple | undefined, object: Tuple | undefined, fence: Fence): void {
    if (old) this.#context.emit(-1, old, fence.tuple);
    if (object) this.#context.emit(1, object, fence.tuple);
  }

  #show(diff: 1 | -1, key: Key, object: Tuple | undefined, fence: Tuple): void {
    const { emit, followersOf } = this.#context;
    if (object) emit(diff, object, fence);
    for (const follower of followersOf(key)) emit(diff, follower, fence);
  }
}
