// From SQL to the plan that the operators run.

import type { SyntaxMistake } from '../runtime/errors.ts';
import { required } from '../runtime/invariant.ts';
import { Binder } from './binding/binder.ts';
import { columnsIn, type Expression, type Slot } from './expression.ts';
import { type ColumnUse, nodesOf, type Plan, type PlanNode, retracts } from './plan/plan.ts';
import { withSpatial } from './planning/choose-spatial.ts';
import { withVenus } from './planning/choose-venus.ts';
import { lower } from './planning/lower.ts';
import { rewrite } from './planning/rewrite.ts';
import { parse } from './syntax/parser.ts';

const EXCERPT_MAX_CHARACTERS = 100;

/** With `streams`, the query may read only those. Throws a SyntaxMistake. */
export function planQuery(sql: string, streams?: readonly string[]): Plan {
  const binder = new Binder(streams);
  const { node, outputs } = binder.bind(parse(sql));
  const root = lower(rewrite(node), 'events');
  const nodes = nodesOf(root);
  const names = outputs.flatMap((output) => (output.kind === 'value' ? [output.name] : []));

  // Only `root` uses the special operators, so choosing them cannot change a query's meaning.
  return {
    root: withVenus(withSpatial(root)),
    streams: streamsOf(nodes),
    changelog: retracts(root) || nodes.some(({ kind }) => kind === 'distinct'),
    timing: timingOf(nodes),
    columns: names.length === outputs.length ? names : undefined,
    reads: readsOf(nodes),
    tables: binder.tables,
    warnings: [...new Set(binder.warnings)],
  };
}

/** The mistake's message, with its line of the query and a mark under the place. */
export function pointAt(sql: string, { message, offset }: SyntaxMistake): string {
  const before = sql.slice(0, offset).split('\n');
  const head = required(before.at(-1), 'the line of the mistake');
  const shown = head.slice(-EXCERPT_MAX_CHARACTERS / 2);
  const [tail = ''] = sql.slice(offset, offset + EXCERPT_MAX_CHARACTERS / 2).split('\n');
  const excerpt = (shown + tail).replace(/\p{Cc}/gu, ' ');

  const place = `Line ${before.length}, column ${head.length + 1} of the query`;
  return `${place}: ${message.replace(/\p{Cc}/gu, ' ')}\n  ${excerpt}\n  ${' '.repeat(shown.length)}^`;
}

/** Tables come first, so that a row meets the version of a table that has its own time. */
function streamsOf(nodes: readonly PlanNode[]): string[] {
  const tables = nodes.flatMap((node) => {
    if (node.kind !== 'join') return [];

    const hasMoment = node.inputs.some(({ window }) => window.kind === 'now');
    const looked = node.inputs.filter(({ window }) =>
      hasMoment ? window.kind !== 'now' : window.kind === 'table',
    );
    return looked.flatMap((input) => nodesOf(input.node));
  });
  return [
    ...new Set(
      [...tables, ...nodes].flatMap((node) => (node.kind === 'scan' ? [node.stream] : [])),
    ),
  ];
}

function timingOf(nodes: readonly PlanNode[]): Plan['timing'] {
  const windows = nodes.flatMap((node) =>
    node.kind === 'join' ? node.inputs.map(({ window }) => window.kind) : [],
  );
  const isTimed = (node: PlanNode): boolean =>
    ['window', 'latest', 'phenomena'].includes(node.kind) ||
    (node.kind === 'aggregate' && !!node.slide);

  if (nodes.some(isTimed) || windows.includes('rows') || windows.includes('now')) return 'order';
  if (!windows.includes('range')) return 'none';

  // Whether members are close enough in time can be checked whichever of them arrives last.
  const [join, ...others] = nodes.filter(
    ({ kind }) => !['scan', 'filter', 'project'].includes(kind),
  );
  const isSymmetric = join?.kind === 'join' && !join.outer && !join.retracts;
  return isSymmetric && others.length === 0 ? 'expiry' : 'order';
}

function expressionsOf(node: PlanNode): readonly Expression[] {
  switch (node.kind) {
    case 'filter':
    case 'join':
      return node.conditions;
    case 'project':
      return node.outputs.flatMap((output) => (output.kind === 'value' ? [output.value] : []));
    case 'aggregate':
      return [...node.keys, ...node.calls.map(({ argument }) => argument)];
    case 'latest':
      return node.keys;
    case 'phenomena':
      return [node.source, node.value];
    case 'top':
      return node.keys.map(({ value }) => value);
    default:
      return [];
  }
}

function readsOf(nodes: readonly PlanNode[]): ColumnUse[] {
  const streamsIn = (slot: Slot, name: string): string[] => {
    const origin = nodes.find((node) => 'slot' in node && node.slot === slot);
    if (origin?.kind === 'scan') return [origin.stream];
    if (origin?.kind !== 'project') return [];

    const { outputs } = origin;
    if (outputs.some((output) => output.kind === 'value' && output.name === name)) return [];
    return outputs.flatMap((output) =>
      output.kind === 'fields' ? streamsIn(output.slot, name) : [],
    );
  };

  const uses = new Map<string, ColumnUse>();
  const gather = (expression: Expression): void => {
    const columns = columnsIn(expression);
    const [first] = columns;
    if (!first) return;

    // An unqualified name in a join needs only one of its streams to have it.
    const isOneName =
      expression.kind === 'call' &&
      expression.name === 'coalesce' &&
      columns.every(({ name }) => name === first.name);
    if (expression.kind === 'call' && !isOneName) {
      expression.args.forEach(gather);
      return;
    }

    const { name, exact } = first;
    const streams = [...new Set(columns.flatMap(({ slot }) => streamsIn(slot, name)))];
    if (streams.length > 0)
      uses.set(JSON.stringify([name, exact, streams]), { name, exact, streams });
  };

  nodes.flatMap(expressionsOf).forEach(gather);
  return [...uses.values()];
}
