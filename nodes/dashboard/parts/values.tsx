// What sources said, always as text: a value, a diff, or rows.
import type { JSX } from 'preact';
import type { Value, ValueObject } from '../../../src/values/value.ts';
import { SHOWN_ROWS_MAX } from '../../api/dashboard/limits.ts';
import { isList, numberText, textOf } from '../format.ts';

const SHORT_MAX_CHARS = 60;

export function isShort(value: Value): boolean {
  return !isList(value) && textOf(value).length <= SHORT_MAX_CHARS;
}

export function ValueBlock({ value }: { readonly value: Value }): JSX.Element {
  if (!isList(value) || value.length === 0) return <pre class="block">{textOf(value)}</pre>;
  return (
    <ul class="block">
      {value.slice(0, SHOWN_ROWS_MAX).map((member, at) => (
        <li key={at}>{textOf(member)}</li>
      ))}
      {value.length > SHOWN_ROWS_MAX && <li class="muted">{moreOf(value)}</li>}
    </ul>
  );
}

export function Diff({ lines }: { readonly lines: readonly string[] }): JSX.Element {
  return (
    <div class="block diff">
      {lines.map((line, at) => {
        if (!/^[-+]/.test(line)) return <span key={at}>{line}</span>;

        const [Line, other, otherSign] = line.startsWith('+')
          ? (['ins', lines[at - 1], '-'] as const)
          : (['del', lines[at + 1], '+'] as const);
        return (
          <Line key={at}>
            {other?.startsWith(otherSign) ? <Marked line={line} other={other} /> : line}
          </Line>
        );
      })}
    </div>
  );
}

/** Highlights the words in which a changed line differs from its old or new version. */
function Marked({ line, other }: { readonly line: string; readonly other: string }): JSX.Element {
  const wordsOf = (text: string): string[] => text.split(/(?= )/).slice(1);
  const [words, otherWords] = [wordsOf(line), wordsOf(other)];
  const shared = Math.min(words.length, otherWords.length);

  let [head, tail] = [0, 0];
  while (head < shared && words[head] === otherWords[head]) head++;
  while (head + tail < shared && words.at(-1 - tail) === otherWords.at(-1 - tail)) tail++;

  const changed = words.slice(head, words.length - tail).join('');
  if (head + tail === 0 || changed === '') return <>{line}</>;
  return (
    <>
      {`${line[0]}${words.slice(0, head).join('')} `}
      <b>{changed.slice(1)}</b>
      {words.slice(words.length - tail).join('')}
    </>
  );
}

export function Rows({ rows }: { readonly rows: readonly ValueObject[] }): JSX.Element {
  const shown = rows.slice(0, SHOWN_ROWS_MAX);
  const columns = [...new Set(shown.flatMap(Object.keys))];

  return (
    <div class="block rows">
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column} scope="col">
                {column}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {shown.map((row, at) => (
            <tr key={at}>
              {columns.map((column) => (
                <td key={column}>{textOf(row[column] ?? null)}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      {rows.length > SHOWN_ROWS_MAX && <p class="muted">{moreOf(rows)}</p>}
    </div>
  );
}

function moreOf(list: readonly unknown[]): string {
  return `and ${numberText(list.length - SHOWN_ROWS_MAX)} more`;
}
