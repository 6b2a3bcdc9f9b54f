// Writes the nodes of a plan back as SQL, for people to read.
import { formatDuration } from '../../values/duration.ts';
import type { Column, Expression } from '../expression.ts';
import type { VenusNode } from './plan.ts';
import {
  type AggregateCall,
  callField,
  type JoinInput,
  keyField,
  layoutOf,
  nodesOf,
  type Output,
  type Plan,
  type PlanNode,
  type SpatialNode,
  spatialInputsOf,
} from './plan.ts';

const INFIX = /^(?:[-+*/%<>=!|]+|and|or|is|like|ilike)$/;

export function describeWindow(window: JoinInput['window']): string {
  if (window.kind === 'range') return `RANGE ${formatDuration(window.rangeMs)}`;
  return window.kind === 'rows' ? `ROWS ${window.count}` : window.kind.toUpperCase();
}

export function describeExpressions(expressions: readonly Expression[], plan: Plan): string {
  return expressions.map((expression) => textOf(expression, plan)).join(', ');
}

export function describe(node: PlanNode, plan: Plan): string {
  switch (node.kind) {
    case 'scan': {
      const alias = plan.tables[node.slot];
      return alias === node.stream ? alias : `${node.stream} AS ${alias}`;
    }
    case 'filter':
      return conjunctionOf(node.conditions, plan);
    case 'project':
      return node.outputs.map((output) => outputText(output, plan)).join(', ');
    case 'window':
      return describeWindow(node.extent);
    case 'latest':
      return `by ${describeExpressions(node.keys, plan)}`;
    case 'distinct':
      return '';
    case 'limit':
      return String(node.count);
    case 'top': {
      const keys = node.keys.map(
        (key) => textOf(key.value, plan) + (key.descending ? ' DESC' : ''),
      );
      return `${node.count} by ${keys.join(', ')}`;
    }
    case 'aggregate': {
      const { calls, keys, slide } = node;
      return [
        calls.map((call) => callText(call, plan)).join(', '),
        keys.length > 0 && `by ${describeExpressions(keys, plan)}`,
        slide &&
          `in panes, RANGE ${formatDuration(slide.rangeMs)} SLIDE ${formatDuration(slide.slideMs)}`,
      ]
        .filter(Boolean)
        .join(' ');
    }
    case 'spatial':
      return spatialText(node, plan);
    case 'venus':
      return venusText(node, plan);
    case 'phenomena': {
      const { source, value, persistency, spread, spanMs } = node;
      return `SNJoin of ${textOf(source, plan)} on ${textOf(value, plan)}; persistency ${persistency}, spread ${spread}, span ${formatDuration(spanMs)}`;
    }
    case 'join': {
      const kind = node.outer ? 'left' : `${node.inputs.length}-way`;
      return node.conditions.length > 0
        ? `${kind} on ${conjunctionOf(node.conditions, plan)}`
        : kind;
    }
  }
}

function spatialText(node: SpatialNode, plan: Plan): string {
  const { search, written } = node;
  const roles = spatialInputsOf(node).map((input) => {
    const { window, conditions } = input;
    const table = layoutOf(input.node).map((slot) => plan.tables[slot]);
    const held =
      window.kind === 'latest'
        ? `LATEST BY ${describeExpressions(window.keys, plan)}`
        : describeWindow(window);
    const where = conditions.length > 0 ? ` where ${conjunctionOf(conditions, plan)}` : '';
    return `${input === node.objects ? 'objects' : 'fences'} ${table.join('+')} [${held}]${where}`;
  });

  const isNearest = search.kind === 'nearest';
  const aim = isNearest ? `${search.count} nearest by` : 'range on';
  const passing = isNearest ? conjunctionOf(search.conditions, plan) : '';
  return `SOLE ${aim} ${textOf(written, plan)}${passing && ` where ${passing}`}; ${roles.join('; ')}`;
}

function venusText({ inputs, posts, count, ranking, conditions }: VenusNode, plan: Plan): string {
  const roles = inputs.map(({ node, window }, index) => {
    const table = layoutOf(node).map((slot) => plan.tables[slot]);
    return `${index === posts ? 'posts' : 'asks'} ${table.join('+')} [${describeWindow(window)}]`;
  });
  const where = conditions.length > 0 ? ` where ${conjunctionOf(conditions, plan)}` : '';
  return `pyramid search for ${count} by ${ranking} ranking${where}; ${roles.join('; ')}`;
}

function conjunctionOf(conditions: readonly Expression[], plan: Plan): string {
  const parts = conditions.map((condition) => {
    const text = textOf(condition, plan);
    return condition.kind === 'call' && condition.name === 'or' ? `(${text})` : text;
  });
  return parts.join(' AND ');
}

function outputText(output: Output, plan: Plan): string {
  if (output.kind === 'fields') return `${output.table}.*`;

  const text = textOf(output.value, plan);
  return text === output.name || text.endsWith(`.${output.name}`)
    ? text
    : `${text} AS ${output.name}`;
}

function callText({ name, argument, distinct }: AggregateCall, plan: Plan): string {
  const isStar = name === 'count' && argument.kind === 'literal' && argument.value === 1;
  return `${name}(${distinct ? 'DISTINCT ' : ''}${isStar ? '*' : textOf(argument, plan)})`;
}

function columnText({ slot, name }: Column, plan: Plan): string {
  const origin = nodesOf(plan.root).find((node) => 'slot' in node && node.slot === slot);
  if (origin?.kind !== 'aggregate') return `${plan.tables[slot]}.${name}`;

  const key = origin.keys.find((_, index) => keyField(index) === name);
  const call = origin.calls.find((_, index) => callField(index) === name);
  return (key && textOf(key, plan)) ?? (call && callText(call, plan)) ?? name;
}

function textOf(expression: Expression, plan: Plan, isOperand = false): string {
  if (expression.kind === 'column') return columnText(expression, plan);
  if (expression.kind === 'literal') {
    const { value } = expression;
    return typeof value === 'string'
      ? `'${value.replaceAll("'", "''")}'`
      : String(value).toUpperCase();
  }

  const { name, args } = expression;
  const isInfix = INFIX.test(name);
  const [first = '', ...rest] = args.map((arg) => textOf(arg, plan, isInfix));
  if (isInfix) {
    const text = [first, ...rest].join(` ${name.toUpperCase()} `);
    return isOperand ? `(${text})` : text;
  }

  if (name === 'interval')
    return args[0]?.kind === 'literal' ? formatDuration(Number(first)) : first;
  if (name === 'field') return `${first}.${rest[0]?.slice(1, -1)}`;
  if (name === 'element') return `${first}[${rest}]`;
  if (name === 'in') return `${first} IN (${rest.join(', ')})`;
  if (name.startsWith('as '))
    return /^window_\w+$/.test(first) ? first : `CAST(${first} ${name.toUpperCase()})`;
  return `${name}(${[first, ...rest].join(', ')})`;
}
