// Quotes a server's reply in a reason, which is logged and shown, without any secret that it echoes.
import { unescape as percentDecode } from 'node:querystring';
import { redactTarget, type Target } from '../../cq/targets/target.ts';
import { CITATION_MAX_CHARACTERS } from './limits.ts';
import { cut, oneLine } from './text.ts';

const WORD = /[\p{L}\p{N}_%-]+/gu;

/** A secret is any word of the targets that their redacted forms lack. */
export function citationOf(text: string, targets: readonly Target[]): string {
  const shown = new Set(targets.map(redactTarget).flatMap(wordsOf));
  const secrets = new Set(targets.flatMap(wordsOf).filter((word) => !shown.has(word)));

  const masked = text.replace(WORD, (word) => (secrets.has(word) ? '***' : word));
  return cut(oneLine(masked).replace(/\.$/, ''), CITATION_MAX_CHARACTERS);
}

function wordsOf({ url, secret = '' }: Target): string[] {
  return `${url} ${percentDecode(url)} ${secret}`.match(WORD) ?? [];
}
