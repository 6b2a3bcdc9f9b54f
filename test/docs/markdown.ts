// The manual's pages, taken apart into examples and prose.
import { readdirSync, readFileSync } from 'node:fs';

const FENCE = /^( *)```(.*)\n([\s\S]*?)^\1```$/gm;

/** To the end of the line, unless that is quoted or escaped. A comment may hold any quote. */
const COMMAND = /(?:(?<=^|\s)#.*|"(?:\\[\s\S]|[^"\\])*"|'[^']*'|\\[\s\S]|.)+/g;

export const PAGES = [
  'README.md',
  'examples/README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

export const readPage = (page) => readFileSync(page, 'utf8');

export const proseOf = (markdown) => markdown.replace(FENCE, '');

/**
 * As `{ language, text, line }`. Each command of an `sh` block is an example, and so is each of a
 * `console` block, which also has its `output`.
 */
export function examplesOf(markdown) {
  return Array.from(markdown.matchAll(FENCE)).flatMap(({ 2: language, 3: text, index }) => {
    const block = { language, text, line: markdown.slice(0, index).split('\n').length };

    if (language === 'sh') {
      const commands = text.match(COMMAND).map((command) => command.trim());
      return commands
        .filter((command) => /^[^#]/.test(command))
        .map((text) => ({ ...block, text }));
    }
    if (language !== 'console') return block;

    return text
      .split(/^(?=\$ )/m)
      .map((part) => part.replace(/^\$ /, ''))
      .map((part) => {
        const [command] = part.match(COMMAND);
        return { ...block, text: command, output: part.slice(command.length) };
      });
  });
}
