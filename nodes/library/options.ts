// Catches the misspelt options of programs that no compiler has checked.

import { PeercqError } from '../../src/runtime/errors.ts';
import { nearMiss } from '../../src/values/near-miss.ts';

export function refuseUnknown(what: string, options: object, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null) {
    throw new PeercqError('invalid', `${what} takes an object of options: ${known.join(', ')}.`);
  }

  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;

  const meant = nearMiss(unknown, known);
  const advice = meant ? `Did you mean ${meant}?` : `It takes ${known.join(', ')}.`;
  throw new PeercqError('invalid', `${what} has no option ${unknown} here. ${advice}`);
}
