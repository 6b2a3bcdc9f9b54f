// String interning: equal texts that are read from the disk share one copy in memory.
import { getOrAdd } from './collections.ts';

const TEXTS_MAX = 4_096;

const texts = new Map<string, string>();

export function interned(text: string): string {
  if (texts.size > TEXTS_MAX) texts.clear();
  return getOrAdd(texts, text, () => text);
}
