// The interface between an operator and the store that keeps its rows, in memory or on disk.

import type { JoinInput } from '../../sql/plan/plan.ts';
import type { Key, Value } from '../../values/value.ts';
import type { Pieces, Row, Tuple } from '../operator.ts';

/** Indexes with the same signature have the same keys. */
export interface HashKey {
  readonly kind: 'hash';
  readonly signature: string;
  /** Null for a row that can match nothing. */
  keyOf(tuple: Tuple): Key;
}

export interface OrderedKey {
  readonly kind: 'ordered';
  readonly signature: string;
  keyOf(tuple: Tuple): Value;
}

/** A row as it comes to a store, or to probe one. */
export type IncomingRow = Pick<Row, 'time' | 'tuple' | 'bytes'>;

/** The ordinal counts the rows inserted before this one. A probe may reuse the tuple's array. */
export type Visit = (time: number, tuple: Tuple, ordinal: number) => void;

/** `keyIndex` is the index of the key that found the row. */
export type VisitEach = (keyIndex: number, ...row: Parameters<Visit>) => void;

/**
 * A probe visits the rows that it asks for, in an order that depends only on the rows held.
 * Indexes are made on first use.
 */
export interface Store {
  readonly size: number;
  readonly bytes: number;
  /** Returns the row's ordinal. */
  insert(row: IncomingRow): number;
  /** A hint that the index will be used. */
  expect?(index: HashKey | OrderedKey): void;
  /** It may leave out rows newer than `until`. */
  scan(until: number, visit: Visit): void;
  equal(index: HashKey, key: Key, visit: Visit): void;
  /** As `equal` for each key in turn, but quicker. The visitor must not call it again. */
  equalEach?(index: HashKey, keys: readonly Key[], visit: VisitEach): void;
  /** Rows whose key is a number from `low` to `high`, and rows whose key is some other value. */
  between(index: OrderedKey, low: number, high: number, visit: Visit): void;
  save(): Pieces;
  load(pieces: Pieces): void;
  close(): void;
}

/** Rows leave in the order in which they came. */
export interface WindowStore extends Store {
  /** The rows that have come since the oldest one held, with it. More than `size` if some were shed. */
  readonly span: number;
  /** Infinity while it is empty. */
  readonly oldestTime: number;
  /** Shows `visit` the row once it is gone. The tuple is the visitor's to keep. */
  dropOldest(visit?: Visit): void;
  /** Inserts the rows and keeps the newest `capacity`, if it can do so at once. Says whether it did. */
  slide?(rows: readonly IncomingRow[], capacity: number): boolean;
}

export interface StoreProvider {
  /** Windows with the same `shareKey` usually get the same rows, so they may share storage. */
  window(shareKey: string | undefined): WindowStore;
}

export function rangeOf(window: JoinInput['window']): number {
  return window.kind === 'range' ? window.rangeMs : Number.POSITIVE_INFINITY;
}

export function capacityOf(window: JoinInput['window']): number {
  return window.kind === 'rows' ? window.count : Number.POSITIVE_INFINITY;
}
