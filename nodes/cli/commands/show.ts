// `peercq show`: shows one CQ's definition, placement, value and deliveries.
import type { Command } from 'commander';
import type { Definition, StreamDefinition } from '../../../src/cq/definition.ts';
import type { DeliveryView } from '../../../src/peer/views.ts';
import {
  ago,
  type Field,
  localTime,
  peerNamer,
  printFields,
  stateCell,
  valueLines,
} from '../../terminal/format.ts';
import { type Cell, print, printJson, printTable } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import { addClientCommand, type ClientOptions, CQ_HELP, examples } from '../declare.ts';

export function addShow(program: Command): void {
  addClientCommand(program, 'show', "show a CQ's definition, placement, value and deliveries")
    .argument('<cq>', CQ_HELP)
    .addHelpText('after', examples('show kettle'))
    .action(show);
}

async function show(ref: string, options: ClientOptions): Promise<void> {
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
