// Turns a plan's last rows into the changelog that users see.

import { canonicalJson } from '../../runtime/hash.ts';
import type { ValueObject } from '../../values/value.ts';
import { isSameStep, type Row } from '../operator.ts';

/** Within a step, a row that both comes and goes is left out, and removals come first. */
export function appendChanges(rows: readonly Row[], output: ValueObject[]): void {
  let step: Row[] = [];
  for (const row of rows) {
    if (step[0] && !isSameStep(step[0], row)) {
      appendStep(step, output);
      step = [];
    }
    step.push(row);
  }
  appendStep(step, output);
}

function appendStep(step: readonly Row[], output: ValueObject[]): void {
  const isMixed = step.some((row) => row.diff !== step[0]?.diff);
  for (const { diff, tuple } of isMixed ? netOf(step) : step) {
    output.push({ _op: diff > 0 ? '+' : '-', ...tuple[0] });
  }
}

function netOf(step: readonly Row[]): Row[] {
  // The usual step replaces one row by another, which needs no search for pairs.
  const [removed, added] = step;
  if (step.length === 2 && removed?.diff === -1 && added && differ(removed, added))
    return [removed, added];

  const open = new Map<string, Row[]>();
  for (const row of step) {
    const key = canonicalJson(row.tuple);
    const same = open.get(key);
    if (!same) open.set(key, [row]);
    else if (same[0]?.diff === -row.diff) same.pop();
    else same.push(row);
  }
  return [...open.values()].flat().sort((a, b) => a.diff - b.diff);
}

function differ({ tuple: [a] }: Row, { tuple: [b] }: Row): boolean {
  for (const field in a) if (typeof a[field] !== 'object' && a[field] !== b?.[field]) return true;
  return false;
}
