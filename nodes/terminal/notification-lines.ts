// A notification as a terminal shows it: one line, and its details indented below.
import type { Notification } from '../../src/cq/targets/notification.ts';
import type { Value, ValueObject } from '../../src/values/value.ts';
import { colourOf, counted, localTime, valueLines, valueText } from './format.ts';
import { paint, print, printable, printJson } from './output.ts';

/** A longer value goes below the line. */
const INLINE_MAX_CHARS = 60;

export const KIND_WIDTH = 'recovered'.length;

export function printNotification(notification: Notification, json = false): void {
  if (json) {
    printJson(notification);
    return;
  }

  const { time, kind, name } = notification;
  const [headline, ...details] = describe(notification);
  const head = `${paint('dim', localTime(time))}  ${paint(colourOf(kind), kind.padEnd(KIND_WIDTH))}`;
  print(`${head}  ${paint('bold', printable(name))}  ${headline}`.trimEnd());
  for (const line of details) print(`    ${line}`);
}

/** The headline, which may be empty, and then the details. All are safe to print. */
export function describe(notification: Notification): [string, ...string[]] {
  const { value, previous, result, diff, reason, rows, exact } = notification;
  const headline: string[] = [];
  const details: string[] = [];

  if (value !== undefined && isShort(value)) {
    const from = previous !== undefined && previous !== null && isShort(previous);
    headline.push(from ? `${valueText(previous)} → ${valueText(value)}` : valueText(value));
  } else if (diff !== undefined) {
    details.push(...valueLines(diff.trimEnd()).map(paintDiffLine));
  } else if (typeof value === 'string' && typeof previous === 'string') {
    details.push(...valueLines([`- ${previous}`, `+ ${value}`]).map(paintDiffLine));
  } else if (value !== undefined) {
    details.push(...valueLines(value));
  }

  if (result !== undefined && isShort(result)) headline.push(`result: ${valueText(result)}`);
  else if (result !== undefined) details.push(...valueLines(result).map((line) => `new: ${line}`));

  if (rows?.length) {
    headline.push(counted(rows.length, 'row') + (exact === false ? ', not exact' : ''));
    details.push(...valueLines(rows.map(rowLine)));
  }
  if (reason !== undefined) headline.push(reason);

  return [printable(headline.join('  ')), ...details];
}

/** As + id=7  city="New York", where the sign is that of a changelog. */
function rowLine({ _op: sign, ...columns }: ValueObject): string {
  const cells = Object.entries(columns).map(([name, value]) => {
    if (value === null) return `${name}=NULL`;
    return `${name}=${typeof value === 'string' && /^[^\s"]+$/.test(value) ? value : JSON.stringify(value)}`;
  });
  return `${sign ? `${valueText(sign)} ` : ''}${cells.join('  ')}`;
}

function isShort(value: Value): boolean {
  return !Array.isArray(value) && valueText(value).length <= INLINE_MAX_CHARS;
}

function paintDiffLine(line: string): string {
  if (line.startsWith('+')) return paint('green', line);
  return line.startsWith('-') ? paint('red', line) : line;
}
