// How commands print: JSON Lines for programs, aligned tables for people.
import { styleText } from 'node:util';

export type Colour = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan';

export function print(line: string): void {
  process.stdout.write(`${line}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value));
}

/** Logs, warnings and progress go to standard error, which keeps `--json` output clean. */
export function say(line: string): void {
  process.stderr.write(`${line}\n`);
}

export function warn(text: string): void {
  say(`warning: ${printable(text)}`);
}

export function paint(colour: Colour, text: string): string {
  return process.stdout.isTTY && !process.env.NO_COLOR ? styleText(colour, text) : text;
}

/** Text from a watched page must not be able to steer the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}+/gu, ' ');
}

export type Cell = string | { readonly text: string; readonly colour: Colour };

export function printTable(headings: readonly string[], rows: readonly (readonly Cell[])[]): void {
  const lines = [headings.map((text): Cell => ({ text, colour: 'bold' })), ...rows];
  const textOf = (cell: Cell = ''): string =>
    printable(typeof cell === 'string' ? cell : cell.text);
  const widths = headings.map((_, column) =>
    lines.reduce((width, line) => Math.max(width, textOf(line[column]).length), 0),
  );

  for (const line of lines) {
    const cells = line.map((cell, column) => {
      const padded = textOf(cell).padEnd(widths[column] ?? 0);
      return typeof cell === 'string' ? padded : paint(cell.colour, padded);
    });
    print(cells.join('  ').trimEnd());
  }
}
