// The places where YAML does not read a value as its writer meant, and what to do about them.
import type { Scalar, YAMLError } from 'yaml';
import type { Path } from '../../src/cq/fields.ts';
import type { PeercqError } from '../../src/runtime/errors.ts';
import type { TextFile } from './text-file.ts';

const QUOTE_IT = "Put the whole value in 'single quotes'.";

/** The last two are urlwatch's. */
const FREE_TEXT_FIELDS = ['item', 'ignore', 'template', 'body', 'css', 'selector'];

const SENTENCES = new Map([
  [
    'BAD_DQ_ESCAPE',
    `In double quotes a backslash starts an escape. Write it twice, or use 'single quotes'.`,
  ],
  [
    'BLOCK_AS_IMPLICIT_KEY',
    `YAML reads ": " as the start of another field. Check the indentation, or put the value in 'single quotes'.`,
  ],
  ['DUPLICATE_KEY', 'This field is given twice. Keep one of them, or start each CQ with "- ".'],
  ['RESOURCE_EXHAUSTION', 'This is nested too deeply. Simplify it.'],
  ['TAG_RESOLVE_FAILED', `YAML reads a value that starts with ! as a tag. ${QUOTE_IT}`],
]);

/** Characters that pasting or typing often leaves in a line, and that YAML rejects. */
const STRAYS = [
  // A tab before a quote or a bracket is JSON's, and in order.
  [/(?<=^ *)\t(?!\s*["[\]{}])/, 'YAML is indented with spaces. Replace this tab.'],
  [/[\u00a0\u202f]/, 'This is a no-break space. Replace it with a plain one.'],
  [/(?<=^\s*)```/, 'This is a Markdown fence. Remove it.'],
  [/(?<=^\s*)\/[/*]/, 'A comment starts with #. Change or remove this one.'],
] as const;

/** Never quotes the file, which may hold a password. */
export function explainSyntaxError(file: TextFile, { code, message, pos }: YAMLError): PeercqError {
  const [offset] = pos;
  const lineStart = offset === 0 ? 0 : file.text.lastIndexOf('\n', offset - 1) + 1;
  const [line = ''] = file.text.slice(lineStart, offset + 200).split('\n', 1);

  const special = /^([\s-]*\w+: +)(>(?![-+]?\s*(?:#|$))|[*@!])/.exec(line);
  if (special) {
    const [, lead = '', sign] = special;
    return file.mistake(lineStart + lead.length, startsWithSign(sign));
  }

  for (const [stray, sentence] of STRAYS) {
    const column = line.search(stray);
    if (column >= 0) return file.mistake(lineStart + column, sentence);
  }

  const [cause] = message.split(/: |\n/, 1);
  const general = `This is not valid YAML or JSON: ${cause}. Check its quotes, brackets and indentation.`;
  return file.mistake(offset, SENTENCES.get(code) ?? general);
}

/** For a value that is valid YAML, yet is not what was meant. */
export function quotingAdvice(text: string, node: Scalar, path: Path): string | undefined {
  const [start = 0, end = 0] = node.range ?? [];

  // `when: >5` is an empty block of text, and `item: #price` is nothing at all.
  if (node.type === 'BLOCK_FOLDED' && node.value === '') return startsWithSign('>');
  if (node.type !== 'PLAIN') return undefined;

  const field = path.findLast((step) => typeof step === 'string');
  return isCutByComment(field, text.slice(start, end), text.slice(end, end + 200))
    ? `YAML takes " #" for the start of a comment, which cuts this value short. ${QUOTE_IT}`
    : undefined;
}

function isCutByComment(field: string | undefined, value: string, rest: string): boolean {
  if (field === 'when') return /^ +#/.test(rest) && value.split('"').length % 2 === 0;

  // An item such as `status` takes no argument that could be cut.
  if (field === 'item' && value !== '' && !value.includes(':')) return false;

  // A comment has a space after its #. An id selector has none.
  return FREE_TEXT_FIELDS.includes(field ?? '') && /^ *#\S/.test(rest);
}

function startsWithSign(sign: string | undefined): string {
  return `In YAML, a value that starts with ${sign} has a special meaning. ${QUOTE_IT}`;
}
