// One copy of a text that many long-lived objects hold, where the disk gives each a new one.
import { getOrAdd } from './collections.ts';

const TEXTS_MAX = 4_096;

const texts = new Map<string, string>();

export function interned(text: string): string {
  if (texts.size > TEXTS_MAX) texts.clear();
  return getOrAdd(texts, text, () => text);
}
