// Saves a query's state as entries of its CQ's family, and reads it back. Both go a piece at a
// time, so that neither holds more than the query does, nor keeps the peer from its other work.

import type { RingKey } from '../../dht/key.ts';
import type { Query } from '../../operators/query/query.ts';
import { type Entry, entryOf } from '../../replication/entry.ts';
import {
  CHUNK,
  partKind,
  partNameOf,
  SEGMENT,
  type StreamProgress,
} from '../../replication/kinds/stream-state.ts';
import type { Store } from '../../replication/store.ts';
import { PeercqError } from '../../runtime/errors.ts';
import { hashOf } from '../../runtime/hash.ts';
import { validate } from '../../runtime/validation.ts';
import type { Value } from '../../values/value.ts';
import { type Call, callsSchema } from './call.ts';
import type { HostedQuery } from './hosted-query.ts';
import {
  CHUNK_MAX_CHARS,
  JOURNAL_SEGMENTS_MAX,
  OWN_CHUNK_MIN_CHARS,
  UNSENT_MAX_CHARS,
} from './limits.ts';

export type SavedState = Omit<StreamProgress, 'cursors' | 'savedAt'>;

interface Save {
  readonly state: SavedState;
  /** Only those that the holders do not have yet. */
  readonly parts: Entry[];
}

type Turns = Pick<HostedQuery, 'turn' | 'monotonic'>;

/** Stores parts ahead of the step that will name them. */
type Send = (parts: readonly Entry[]) => Promise<unknown>;

export class Saver {
  readonly #key: RingKey;
  readonly #turns: Turns;
  readonly #send: Send;
  /** The chunks of each spilled piece in the last checkpoint, which need not be read again. */
  #spilled = new Map<string, string[]>();

  constructor(key: RingKey, turns: Turns, send: Send) {
    this.#key = key;
    this.#turns = turns;
    this.#send = send;
  }

  /**
   * Journals the calls, or makes a checkpoint once that is the cheaper of the two. So the cost of
   * saving follows the input, not the state, and a query with little state keeps no journal at all.
   * The query must stand still until it resolves.
   */
  async save(before: SavedState, query: Query, calls: readonly Call[]): Promise<Save> {
    const serial = before.serial + 1;
    const isDue =
      before.chunks.length === 0 || serial - before.checkpointSerial > JOURNAL_SEGMENTS_MAX;
    if (isDue || before.journalBytes >= query.bytes) return this.#checkpoint(before, query);

    const parts: Entry[] = [];
    let { journal, journalBytes } = before;
    for (const text of slices(lineOf(calls))) {
      const part = { text, previous: journal };
      journal = partNameOf(SEGMENT, serial, contentHashOf(`${journal} ${text}`));
      journalBytes += text.length;
      parts.push(entryOf(partKind, `${this.#key}/${journal}`, part));
    }
    return { state: { ...before, serial, journal, journalBytes }, parts };
  }

  /** A piece that has not changed gives the same chunks again, and those are not sent twice. */
  async #checkpoint(before: SavedState, query: Query): Promise<Save> {
    const serial = before.serial + 1;
    const known = new Map(before.chunks.map((name) => [name.split('.')[1], name]));
    const unsent = { parts: [] as Entry[], chars: 0 };

    const chunksOf = (line: string): string[] =>
      slices(line).map((text) => {
        const hash = contentHashOf(text);
        const held = known.get(hash);
        if (held) return held;

        const name = partNameOf(CHUNK, serial, hash);
        known.set(hash, name);
        unsent.parts.push(entryOf(partKind, `${this.#key}/${name}`, { text }));
        unsent.chars += text.length;
        return name;
      });

    const chunks: string[] = [];
    const pieces = this.#piecesOf(query, chunksOf);
    const proceed = (deadline: number): boolean => {
      for (let next = pieces.next(); !next.done; next = pieces.next()) {
        chunks.push(...next.value);
        if (this.#turns.monotonic() >= deadline || unsent.chars >= UNSENT_MAX_CHARS) return true;
      }
      return false;
    };

    while (await this.#turns.turn(proceed)) {
      if (unsent.chars < UNSENT_MAX_CHARS) continue;
      await this.#send(unsent.parts.splice(0));
      unsent.chars = 0;
    }
    return {
      state: { serial, chunks, checkpointSerial: serial, journalBytes: 0 },
      parts: unsent.parts,
    };
  }

  /** The names of each piece's chunks, in the order in which a query is restored. */
  *#piecesOf(query: Query, chunksOf: (line: string) => string[]): Generator<string[]> {
    const { pieces, spilled } = query.snapshot();
    let small = '';
    for (const piece of Object.entries(pieces)) {
      const line = lineOf(piece);
      if (line.length < OWN_CHUNK_MIN_CHARS) small += line;
      else yield chunksOf(line);
    }
    yield chunksOf(small);

    const earlier = this.#spilled;
    this.#spilled = new Map();
    for (const { name, read } of spilled) {
      const chunks = earlier.get(name) ?? chunksOf(lineOf([name, read()]));
      this.#spilled.set(name, chunks);
      yield chunks;
    }
  }
}

/** The checkpoint, and the calls to make on it, read as they are asked for. */
export interface Loaded {
  readonly pieces: Iterable<[string, Value]>;
  readonly calls: Iterable<Call>;
}

/** Nothing if this peer lacks a part. */
export function load(key: RingKey, state: SavedState, store: Store): Loaded | undefined {
  if (state.chunks.some((name) => store.digest(`${key}/${name}`) === undefined)) return undefined;

  const segments: string[] = [];
  for (let name = state.journal; name !== undefined; ) {
    const segment = store.get(partKind, `${key}/${name}`);
    if (!segment) return undefined;
    segments.unshift(name);
    name = segment.previous;
  }

  function* linesOf(names: readonly string[]): Generator<string> {
    let rest = '';
    for (const name of names) {
      const part = store.get(partKind, `${key}/${name}`);
      if (!part) throw new PeercqError('storage', 'A part of the saved state has gone.');

      const lines = (rest + part.text).split('\n');
      rest = lines.pop() ?? '';
      yield* lines;
    }
  }
  function* pieces(): Generator<[string, Value]> {
    for (const line of linesOf(state.chunks)) yield JSON.parse(line);
  }
  function* calls(): Generator<Call> {
    for (const line of linesOf(segments)) yield* validate(callsSchema, JSON.parse(line), 'journal');
  }
  return { pieces: pieces(), calls: calls() };
}

function lineOf(value: unknown): string {
  return `${JSON.stringify(value)}\n`;
}

function slices(text: string): string[] {
  return Array.from({ length: Math.ceil(text.length / CHUNK_MAX_CHARS) }, (_, at) =>
    text.slice(at * CHUNK_MAX_CHARS, (at + 1) * CHUNK_MAX_CHARS),
  );
}

function contentHashOf(text: string): string {
  return hashOf(text).slice(0, 16);
}
