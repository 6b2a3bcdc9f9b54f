// Saves a query's state as entries of its CQ's family, and rebuilds a query from them.
import type { RingKey } from '../../dht/key.ts';
import type { Pieces } from '../../operators/operator.ts';
import type { Query } from '../../operators/query.ts';
import { type Entry, entryOf } from '../../replication/entry.ts';
import {
  CHUNK,
  partKind,
  partNameOf,
  SEGMENT,
  type StreamProgress,
} from '../../replication/kinds/stream-state.ts';
import type { Store } from '../../replication/store.ts';
import { hashOf } from '../../runtime/hash.ts';
import { validate } from '../../runtime/validation.ts';
import { type Call, callsSchema } from './call.ts';
import { CHUNK_MAX_CHARS, JOURNAL_SEGMENTS_MAX, OWN_CHUNK_MIN_CHARS } from './limits.ts';

export type SavedState = Omit<StreamProgress, 'cursors' | 'savedAt'>;

export interface Save {
  readonly state: SavedState;
  /** Only those that the holders do not have yet. */
  readonly parts: Entry[];
}

/**
 * Journals the calls, or makes a checkpoint once that is the cheaper of the two. So the cost of
 * saving follows the input, not the state, and a query with little state keeps no journal at all.
 */
export function save(key: RingKey, before: SavedState, query: Query, calls: readonly Call[]): Save {
  const serial = before.serial + 1;
  const isDue =
    before.chunks.length === 0 || serial - before.checkpointSerial > JOURNAL_SEGMENTS_MAX;
  if (isDue || before.journalBytes >= query.bytes) return checkpoint(key, before, query);

  const parts: Entry[] = [];
  let { journal, journalBytes } = before;
  for (const text of slices(`${JSON.stringify(calls)}\n`)) {
    const part = { text, previous: journal };
    journal = partNameOf(SEGMENT, serial, contentHashOf(`${journal} ${text}`));
    journalBytes += text.length;
    parts.push(entryOf(partKind, `${key}/${journal}`, part));
  }
  return { state: { ...before, serial, journal, journalBytes }, parts };
}

/** The checkpoint, and the calls to make on it; or nothing if this peer lacks a part. */
export function load(
  key: RingKey,
  state: SavedState,
  store: Store,
): { pieces: Pieces; calls: Call[] } | undefined {
  const chunks = state.chunks.map((name) => store.get(partKind, `${key}/${name}`)?.text);
  if (chunks.includes(undefined)) return undefined;

  const segments: string[] = [];
  for (let name = state.journal; name !== undefined; ) {
    const segment = store.get(partKind, `${key}/${name}`);
    if (!segment) return undefined;
    segments.push(segment.text);
    name = segment.previous;
  }

  return {
    pieces: Object.fromEntries(linesOf(chunks).map((line) => JSON.parse(line))),
    calls: linesOf(segments.reverse()).flatMap((line) =>
      validate(callsSchema, JSON.parse(line), 'journal'),
    ),
  };
}

/** A piece that has not changed gives the same chunks again, and those are not sent twice. */
function checkpoint(key: RingKey, before: SavedState, query: Query): Save {
  const serial = before.serial + 1;
  const lines = Object.entries(query.exportState()).map((piece) => `${JSON.stringify(piece)}\n`);
  const small = lines.filter(({ length }) => length < OWN_CHUNK_MIN_CHARS).join('');
  const texts = [...lines.filter(({ length }) => length >= OWN_CHUNK_MIN_CHARS), small].flatMap(
    slices,
  );

  const known = new Map(before.chunks.map((name) => [name.split('.')[1], name]));
  const parts: Entry[] = [];
  const chunks = texts.map((text) => {
    const hash = contentHashOf(text);
    const name = known.get(hash) ?? partNameOf(CHUNK, serial, hash);
    if (!known.has(hash)) parts.push(entryOf(partKind, `${key}/${name}`, { text }));
    known.set(hash, name);
    return name;
  });
  return { state: { serial, chunks, checkpointSerial: serial, journalBytes: 0 }, parts };
}

function slices(text: string): string[] {
  return Array.from({ length: Math.ceil(text.length / CHUNK_MAX_CHARS) }, (_, at) =>
    text.slice(at * CHUNK_MAX_CHARS, (at + 1) * CHUNK_MAX_CHARS),
  );
}

function linesOf(texts: readonly (string | undefined)[]): string[] {
  return texts.join('').split('\n').slice(0, -1);
}

function contentHashOf(text: string): string {
  return hashOf(text).slice(0, 16);
}
