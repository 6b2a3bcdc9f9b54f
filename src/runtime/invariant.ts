// Checks of what must always hold. A failure is a fault in this program, so it is never a PeercqError.

/** `rule` says what should have been true. */
export function invariant(holds: unknown, rule: string): asserts holds {
  if (!holds) throw new Error(`Broken invariant: ${rule}.`);
}

/** For a value that cannot be absent, where a default would hide the fault. `what` names it. */
export function required<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new Error(`Broken invariant: ${what} is missing.`);
  return value;
}
