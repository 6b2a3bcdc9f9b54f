// What changed between two values: as a diff for people, and as the new part of a query's answer.
import { diffArrays } from 'diff';
import { canonicalJson } from '../runtime/hash.ts';
import { DIFF_MAX_CHARS, DIFF_MAX_STEPS } from './limits.ts';
import { contentKeyOf, membersOf, textOf } from './sameness.ts';
import type { Value } from './value.ts';
import { isList } from './value.ts';

/** Values up to this length say more side by side than in a diff. */
const SHORT_CHARS = 80;
const LINE_MAX_CHARS = 400;
const CONTEXT_TOKENS = 6;
const CONTEXT_MAX_CHARS = 60;

/** A word or number, or else one character, so that unspaced scripts and JSON are cut up too. */
const TOKEN =
  /(?:[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]|\d+(?:[.,]\d+)*|[\p{L}\p{M}]{1,40}|\S)\s*|\s+/gu;

/** A stretch of the old sequence, and the stretch of the new one that took its place. */
interface Hunk {
  readonly oldStart: number;
  readonly newStart: number;
  oldEnd: number;
  newEnd: number;
}

/** Lines that start with - or +. Nothing for short scalars, and nothing for equal values. */
export function diffOf(previous: Value, value: Value): string | undefined {
  if ([previous, value].every(isShortScalar)) return undefined;
  if (canonicalJson(previous) === canonicalJson(value)) return undefined;

  const lines =
    isList(previous) || isList(value)
      ? diffLists(membersOf(previous), membersOf(value))
      : diffLines(linesOf(previous), linesOf(value));
  return lines.length === 0
    ? 'Only the spacing or the spelling changed.'
    : fitted(lines, DIFF_MAX_CHARS).join('\n');
}

/** The members that the previous answer lacked; a single value counts as one. Nothing if none. */
export function whatIsNew(previous: Value | undefined, answer: Value): Value | undefined {
  const known = new Set(previous === undefined ? [] : membersOf(previous).map(contentKeyOf));
  const fresh = membersOf(answer).filter((member) => !known.has(contentKeyOf(member)));

  if (fresh.length === 0) return undefined;
  return isList(answer) ? fresh : answer;
}

function isShortScalar(value: Value): boolean {
  if (typeof value === 'string') return value.length <= SHORT_CHARS && !value.trim().includes('\n');
  return value === null || typeof value !== 'object';
}

function linesOf(value: Value): string[] {
  const text =
    typeof value === 'string' ? value : JSON.stringify(JSON.parse(canonicalJson(value)), null, 1);
  return text.split(/\r?\n/);
}

function diffLists(previous: readonly Value[], members: readonly Value[]): string[] {
  const [before, after] = [previous.map(textOf), members.map(textOf)];
  const [removed, added] = [without(before, after), without(after, before)];

  if (removed.length > 0 || added.length > 0) return describe(removed, added);
  return before.every((text, at) => text === after[at])
    ? []
    : ['The order of the members changed.'];
}

/** Counts repeats: [a, a] without [a] is [a]. */
function without(texts: readonly string[], others: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const text of others) counts.set(text, (counts.get(text) ?? 0) + 1);

  return texts.filter((text) => {
    const count = counts.get(text) ?? 0;
    counts.set(text, count - 1);
    return count <= 0;
  });
}

function diffLines(before: readonly string[], after: readonly string[]): string[] {
  const lines: string[] = [];
  let chars = 0;

  for (const { oldStart, oldEnd, newStart, newEnd } of hunksOf(before, after, 0)) {
    // The rest would be cut off anyway.
    if (chars > DIFF_MAX_CHARS) break;

    for (const line of describe(before.slice(oldStart, oldEnd), after.slice(newStart, newEnd))) {
      lines.push(line);
      chars += line.length;
    }
  }
  return lines;
}

/** Shows short lines whole. Long ones are compared word by word, so the change stands out. */
function describe(removed: readonly string[], added: readonly string[]): string[] {
  const isLong = (line: string): boolean => line.length > SHORT_CHARS;
  if (removed.some(isLong) && added.some(isLong)) {
    return diffWords(removed.join('\n'), added.join('\n'));
  }

  // Removed and added lines get half of the space each, so that both are shown.
  const shareChars = DIFF_MAX_CHARS / (removed.length > 0 && added.length > 0 ? 2 : 1) - 1;
  const marked = (sign: string, lines: readonly string[]): string[] => {
    const shown = lines.filter((line) => line.trim() !== '').slice(0, DIFF_MAX_CHARS);
    return fitted(
      shown.map((line) => `${sign} ${shortened(line)}`),
      shareChars,
    );
  };
  return [...marked('-', removed), ...marked('+', added)];
}

function diffWords(oldText: string, newText: string): string[] {
  const before = oldText.match(TOKEN) ?? [];
  const after = newText.match(TOKEN) ?? [];

  return hunksOf(before, after, CONTEXT_TOKENS).flatMap((hunk) => {
    const removed = inContext(before, hunk.oldStart, hunk.oldEnd);
    const added = inContext(after, hunk.newStart, hunk.newEnd);
    return removed === added ? [] : [`- ${removed}`, `+ ${added}`];
  });
}

function inContext(tokens: readonly string[], start: number, end: number): string {
  const lead = tokens.slice(Math.max(0, start - CONTEXT_TOKENS), start).join('');
  const tail = tokens.slice(end, end + CONTEXT_TOKENS).join('');

  return shortened(
    [
      start > CONTEXT_TOKENS || lead.length > CONTEXT_MAX_CHARS ? '… ' : '',
      lead.slice(-CONTEXT_MAX_CHARS),
      tokens.slice(start, end).join(''),
      tail.slice(0, CONTEXT_MAX_CHARS).trimEnd(),
      end + CONTEXT_TOKENS < tokens.length || tail.length > CONTEXT_MAX_CHARS ? ' …' : '',
    ].join(''),
  );
}

/** Changes that are at most `gap` elements apart make one hunk. */
function hunksOf(before: readonly string[], after: readonly string[], gap: number): Hunk[] {
  const whole = differingStretch(before, after);
  const olds = before.slice(whole.oldStart, whole.oldEnd);
  const news = after.slice(whole.newStart, whole.newEnd);
  if (olds.length + news.length === 0) return [];

  // Myers' algorithm takes up to length times edits steps.
  const maxEditLength = Math.min(500, Math.floor(DIFF_MAX_STEPS / (olds.length + news.length)));
  const changes = diffArrays(olds, news, { maxEditLength });
  if (changes === undefined) return [whole];

  const hunks: Hunk[] = [];
  let { oldStart, newStart } = whole;
  for (const { added, removed, count } of changes) {
    const oldEnd = oldStart + (added ? 0 : count);
    const newEnd = newStart + (removed ? 0 : count);

    if (added || removed) {
      const last = hunks.at(-1);
      if (last && oldStart - last.oldEnd <= gap) Object.assign(last, { oldEnd, newEnd });
      else hunks.push({ oldStart, newStart, oldEnd, newEnd });
    }
    [oldStart, newStart] = [oldEnd, newEnd];
  }
  return hunks;
}

/** What lies between the common start and the common end. */
function differingStretch(before: readonly string[], after: readonly string[]): Hunk {
  let start = 0;
  let [oldEnd, newEnd] = [before.length, after.length];

  while (start < oldEnd && start < newEnd && before[start] === after[start]) start++;
  while (start < oldEnd && start < newEnd && before[oldEnd - 1] === after[newEnd - 1]) {
    oldEnd--;
    newEnd--;
  }
  return { oldStart: start, newStart: start, oldEnd, newEnd };
}

function oneLine(text: string): string {
  return text.replace(/\s+/g, ' ').trim();
}

function shortened(text: string): string {
  const line = oneLine(text);
  const half = LINE_MAX_CHARS / 2;
  const cut =
    line.length > LINE_MAX_CHARS ? `${line.slice(0, half)} […] ${line.slice(-half)}` : line;

  // Cutting may have split a character in two.
  return cut.replace(/\p{Surrogate}/gu, '');
}

function fitted(lines: string[], maxChars: number): string[] {
  const ending = '… and more';
  let roomChars = maxChars - ending.length;

  const count = lines.findIndex((line) => {
    roomChars -= line.length + 1;
    return roomChars < 0;
  });
  return count < 0 ? lines : [...lines.slice(0, count), ending];
}
