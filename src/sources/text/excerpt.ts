// The start of a source's text, made fit to quote in a message.
import { collapseSpace } from '../markup/tree.ts';

const EXCERPT_CHARACTERS = 120;

export function excerpt(text: string): string {
  const start = collapseSpace(text.trimStart().slice(0, 10 * EXCERPT_CHARACTERS));
  const shown = [...start]
    .slice(0, EXCERPT_CHARACTERS)
    .join('')
    .replace(/\p{Cc}/gu, '\ufffd');
  return `"${shown}${shown.length < start.length ? '…' : ''}"`;
}
