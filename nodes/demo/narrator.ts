// What the demo says: a story for people, or an event a line with --json.
import type { Notification } from '../../src/cq/targets/notification.ts';
import { colourOf, localTime } from '../terminal/format.ts';
import { describe, KIND_WIDTH } from '../terminal/notification-lines.ts';
import { type Cell, type Colour, paint, print, printJson, printTable } from '../terminal/output.ts';

export class Narrator {
  readonly #isJson: boolean;
  #chapters = 0;

  constructor(isJson: boolean) {
    this.#isJson = isJson;
  }

  event(event: string, fields: object): void {
    if (this.#isJson) printJson({ event, ...fields });
  }

  say(...lines: readonly string[]): void {
    if (!this.#isJson) lines.forEach(print);
  }

  chapter(title: string): void {
    this.say('', paint('bold', `${++this.#chapters}. ${title}`), '');
  }

  table(headings: readonly string[], rows: readonly (readonly Cell[])[]): void {
    const indented = (row: readonly Cell[]): Cell[] => [' ', ...row];
    if (!this.#isJson) printTable([' ', ...headings], rows.map(indented));
  }

  /** A line of the running log. */
  moment(label: string, colour: Colour, text: string): void {
    const clock = paint('dim', localTime(new Date().toISOString()).slice(-8));
    this.say(`   ${clock}  ${paint(colour, label.padEnd(KIND_WIDTH))}  ${text}`);
  }

  notification(notification: Notification): void {
    const { kind, name } = notification;
    const text = describe(notification).filter(Boolean).join('  ');
    this.event('notification', notification);
    this.moment(kind, colourOf(kind), `${paint('bold', name)}  ${text}`);
  }
}
