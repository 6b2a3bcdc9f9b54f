// Users' regular expressions, on an engine that never backtracks.
import { RE2JS, RE2JSSyntaxException } from 're2js';
import { messageOf, SyntaxMistake } from '../runtime/errors.ts';

const NEEDS_BACKTRACKING = /\(\?<?[=!]|\\[1-9]/;

/** RE2 syntax, which matches in time linear in the text. */
export function compileRegex(pattern: string): RE2JS {
  try {
    return RE2JS.compile(pattern);
  } catch (error) {
    const unsupported = NEEDS_BACKTRACKING.exec(pattern);
    if (unsupported) {
      throw new SyntaxMistake(
        'Look-around and back-references are not supported, because patterns run in linear time. ' +
          'Put the part you want in a (group) instead.',
        unsupported.index,
      );
    }

    const isSyntax = error instanceof RE2JSSyntaxException;
    const cause = isSyntax ? error.getDescription() : messageOf(error);
    const part = (isSyntax ? error.getPattern() : null) ?? pattern;
    const offset = part === pattern ? unbalancedOffset(pattern, '') : pattern.indexOf(part);
    throw new SyntaxMistake(
      `The regular expression is not valid: ${cause}. Write \\ before a character that stands for itself.`,
      Math.max(0, offset ?? 0),
    );
  }
}

/** Where a bracket, or one of the quotes, lacks its partner. */
export function unbalancedOffset(text: string, quotes: string): number | undefined {
  const open: number[] = [];

  for (let at = 0; at < text.length; at++) {
    const character = text.charAt(at);
    const opener = text.charAt(open.at(-1) ?? text.length);

    if (character === '\\') at++;
    else if (opener !== '' && quotes.includes(opener)) {
      if (character === opener) open.pop();
    } else if (`([${quotes}`.includes(character)) open.push(at);
    else if (character === ')' || character === ']') {
      if (opener !== (character === ')' ? '(' : '[')) return open.at(-1) ?? at;
      open.pop();
    }
  }
  return open.at(-1);
}
