// The commands that report on CQs: list, show and history.
import type { Definition, StreamDefinition } from '../../../src/cq/definition.ts';
import type { CqSummary, DeliveryView } from '../../../src/peer/views.ts';
import {
  ago,
  clipped,
  type Field,
  localTime,
  peerNamer,
  printFields,
  shortId,
  stateCell,
  valueLines,
  valueText,
} from '../../terminal/format.ts';
import { type Cell, print, printJson, printTable, say } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import type { ClientOptions } from '../declare.ts';

const LIST_VALUE_CHARS = 48;
const HISTORY_VALUE_CHARS = 100;

export async function list(options: ClientOptions & { readonly all?: boolean }): Promise<void> {
  const client = await connect(options);
  const cqs = client.cqs({ all: options.all });
  if (options.json) {
    for await (const cq of cqs) printJson(cq);
    return;
  }

  const nameOf = peerNamer(await client.peers());
  const rows: Cell[][] = [];
  for await (const cq of cqs) {
    const { id, name, status, executor, checkedAt } = cq;
    rows.push([shortId(id), name, stateCell(status), nameOf(executor), ago(checkedAt), gist(cq)]);
  }

  if (rows.length === 0) say('No CQs. Add one with "peercq post URL".');
  else printTable(['ID', 'NAME', 'STATUS', 'EXECUTOR', 'CHECKED', 'VALUE'], rows);
}

export async function show(ref: string, options: ClientOptions): Promise<void> {
  const client = await connect(options);
  const cq = await client.show(ref);
  if (options.json) return printJson(cq);

  const nameOf = peerNamer(await client.peers());
  const isStream = cq.definition !== null && 'sql' in cq.definition;
  const { statistics } = isStream ? await client.explain(cq.id) : {};
  printFields([
    ['name', cq.name],
    ['id', `${cq.id}, version ${cq.version}`],
    ['status', stateCell(cq.status)],
    ['reason', cq.reason],
    ['warning', cq.warning],
    ['value', isStream ? undefined : valueLines(cq.value)],
    [
      'rows',
      statistics &&
        `${statistics.rowsIn} in, ${statistics.rowsOut} out, ${statistics.lateRows} late`,
    ],
    ['checked', cq.checkedAt ? `${localTime(cq.checkedAt)} (${ago(cq.checkedAt)})` : undefined],
    ...definitionFields(cq.definition),
    ['owner', nameOf(cq.owner)],
    ['executor', nameOf(cq.executor)],
    ['replicas', cq.replicas.map(nameOf).join(', ') || '-'],
  ]);

  if (cq.deliveries.length === 0) return;
  print('');
  printTable(['TIME', 'KIND', 'TARGET', 'DELIVERY', 'NOTE'], cq.deliveries.map(deliveryRow));
}

export async function history(ref: string, options: ClientOptions): Promise<void> {
  const points = await (await connect(options)).history(ref);
  if (options.json) return points.forEach(printJson);
  if (points.length === 0) return say('No readings yet.');

  printTable(
    ['TIME', 'VALUE'],
    points.map(({ time, value, reason }) => [
      localTime(time),
      reason === undefined
        ? clipped(valueText(value), HISTORY_VALUE_CHARS)
        : { text: `failed: ${reason}`, colour: 'red' },
    ]),
  );
}

/** The value, or why there is no fresh one. A stream query has none, and shows its SQL. */
function gist({ status, reason, value, definition }: CqSummary): Cell {
  const sql = definition && 'sql' in definition ? definition.sql.replace(/\s+/g, ' ') : undefined;
  const note = status === 'ok' || reason === undefined ? sql : reason;
  if (note === undefined) return clipped(valueText(value), LIST_VALUE_CHARS);
  return { text: clipped(`(${note})`, LIST_VALUE_CHARS), colour: 'dim' };
}

function definitionFields(definition: Definition | null): Field[] {
  if (definition === null) return [];

  // What it reads comes before what every kind of CQ has.
  const { name: _name, notify, stop, on, ...reading } = definition;
  const query = 'sql' in definition && {
    streams: streamLines(definition),
    sql: definition.sql.split('\n'),
  };
  return Object.entries({ ...reading, ...query, notify, stop, on })
    .filter(([, value]) => value !== undefined)
    .map(([label, value]) => [label, linesOf(value)]);
}

function streamLines({ streams }: StreamDefinition): string[] {
  return Object.entries(streams).map(([name, { source, ...fields }]) =>
    [`${name}: ${source}`, ...linesOf(fields)].join(', '),
  );
}

function linesOf(value: unknown): string[] {
  if (Array.isArray(value)) return value.flatMap(linesOf);
  if (typeof value !== 'object' || value === null) return [String(value)];

  return Object.entries(value).flatMap(([key, field]) =>
    linesOf(field).map((line) => (key === 'url' ? line : `${key}: ${line}`)),
  );
}

function deliveryRow({ time, kind, target, state, attempts, reason }: DeliveryView): Cell[] {
  const tries = attempts && state !== 'delivered' ? `attempt ${attempts}` : undefined;
  const note = [tries, reason].filter(Boolean).join(': ');
  return [localTime(time), kind, target, stateCell(state), note];
}
