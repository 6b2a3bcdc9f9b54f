// Cuts a value down to a size.
import type { Value } from './value.ts';

/** The value itself if its JSON fits. Otherwise a list loses its last members, and the rest is cut as text. */
export function excerptOf(value: Value, charsMax: number): Value {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  if (text.length <= charsMax) return value;

  if (Array.isArray(value)) {
    let chars = 1;
    const fitting = value.findIndex((member) => {
      chars += JSON.stringify(member).length + 1;
      return chars > charsMax;
    });
    if (fitting > 0) return value.slice(0, fitting);
  }
  return `${text.slice(0, charsMax - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}
