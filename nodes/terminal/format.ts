// Small pieces of output for people, shared by the commands.

import type { PeerView } from '../../src/peer/views.ts';
import { formatDuration } from '../../src/values/duration.ts';
import type { Value } from '../../src/values/value.ts';
import { type Cell, type Colour, paint, print, printable, warn } from './output.ts';

const SHORT_ID_CHARS = 8;
const VALUE_MAX_LINES = 20;
const LINE_MAX_CHARS = 200;

const COLOURS: Readonly<Record<string, Colour>> = {
  alive: 'green',
  ok: 'green',
  created: 'green',
  delivered: 'green',
  recovered: 'green',
  cleared: 'green',
  updated: 'cyan',
  fired: 'cyan',
  rows: 'cyan',
  suspect: 'yellow',
  pending: 'yellow',
  paused: 'yellow',
  dead: 'red',
  failing: 'red',
  abandoned: 'red',
};

export function colourOf(state: string): Colour {
  return COLOURS[state] ?? 'dim';
}

export function stateCell(state: string): Cell {
  return { text: state, colour: colourOf(state) };
}

/** Commands accept this in place of the id. */
export function shortId(id: string): string {
  return id.slice(0, SHORT_ID_CHARS);
}

/** Peer ids all begin alike, so it is their end that tells them apart. */
export function shortPeer(peer: string): string {
  return `…${peer.slice(-SHORT_ID_CHARS)}`;
}

type PeerNamer = (peer: string | null) => string;

export function peerNamer(peers: readonly PeerView[]): PeerNamer {
  const names = new Map(peers.map(({ peer, name }) => [peer, name]));
  return (peer) => (peer === null ? '-' : (names.get(peer) ?? shortPeer(peer)));
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

export function valueText(value: Value): string {
  if (value === null) return '-';
  if (Array.isArray(value)) return value.length === 0 ? '[]' : value.map(valueText).join(', ');
  if (typeof value !== 'object') return String(value);

  // An item of a feed.
  const { title, link } = Object.fromEntries(Object.entries(value));
  const isItem = typeof title === 'string' && typeof link === 'string';
  return isItem ? `${title}  ${link}` : JSON.stringify(value);
}

/** A line for each member of a list, or for each line of a text, up to a screenful. */
export function valueLines(value: Value): string[] {
  const lines = Array.isArray(value) ? value.map(valueText) : valueText(value).split('\n');
  if (lines.length === 0) return [valueText(value)];

  const shown = lines.slice(0, VALUE_MAX_LINES).map((line) => clipped(line, LINE_MAX_CHARS));
  const hidden = lines.length - shown.length;
  return hidden > 0 ? [...shown, `… and ${hidden} more (--json has all)`] : shown;
}

/** One safe line of at most `maxChars` characters. */
export function clipped(text: string, maxChars: number): string {
  const characters = [...printable(text)];
  if (characters.length <= maxChars) return characters.join('');
  return `${characters.slice(0, maxChars - 1).join('')}…`;
}

export function ago(time: string | null): string {
  if (time === null) return '-';

  const ms = Math.max(0, Date.now() - Date.parse(time));
  const unitMs = [86_400_000, 3_600_000, 60_000].find((unit) => ms >= unit) ?? 1000;
  return `${formatDuration(ms - (ms % unitMs))} ago`;
}

/** As 2026-03-01 14:05:09, in the local time zone. */
export function localTime(time: string): string {
  const date = new Date(time);
  const shifted = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 19).replace('T', ' ');
}

export type Field = readonly [label: string, value: Cell | readonly string[] | undefined];

/** A label and its value on each line. A list takes a line for each member. */
export function printFields(fields: readonly Field[]): void {
  const shown = fields.filter(([, value]) => value !== undefined);
  const width = Math.max(...shown.map(([label]) => label.length));

  for (const [label, value = []] of shown) {
    [value].flat().forEach((cell, index) => {
      const text =
        typeof cell === 'string' ? printable(cell) : paint(cell.colour, printable(cell.text));
      print(`${paint('dim', (index === 0 ? label : '').padEnd(width))}  ${text}`);
    });
  }
}

/** Each distinct warning once, however many CQs it concerns. */
export function sayWarnings(results: readonly { readonly warning?: string }[]): void {
  for (const warning of new Set(results.map((result) => result.warning))) {
    if (warning !== undefined) warn(warning);
  }
}
