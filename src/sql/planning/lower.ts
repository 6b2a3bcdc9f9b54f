// Chooses the operators for a logical plan, and with them where rows are retracted.
import { SyntaxMistake } from '../../runtime/errors.ts';
import {
  type JoinInput,
  type Logical,
  type LogicalJoin,
  type PlanNode,
  retracts,
} from '../plan/plan.ts';

/**
 * What the consumer needs: `events` is each row once, where that has a meaning; `contents` is what
 * the windows hold, so a row that leaves its window is retracted.
 */
type ConsumerNeed = 'events' | 'contents';

const CHANGING = 'an aggregate without SLIDE, ORDER BY or LATEST';

export function lower(node: Logical, need: ConsumerNeed): PlanNode {
  switch (node.kind) {
    case 'scan':
      return node;
    case 'filter':
    case 'project':
      return { ...node, input: lower(node.input, need) };
    case 'distinct':
    case 'top':
      return { ...node, input: lower(node.input, 'contents') };
    case 'aggregate':
      return { ...node, input: lower(node.input, node.slide ? 'events' : 'contents') };
    case 'join':
      return lowerJoin(node, need);

    case 'limit': {
      const input = lower(node.input, 'events');
      if (!retracts(input)) return { kind: 'limit', input, count: node.count };
      throw new SyntaxMistake(
        'These rows keep changing, so LIMIT needs an ORDER BY to say which to keep.',
        node.offset,
      );
    }

    case 'phenomena': {
      const { offset, ...phenomena } = node;
      const input = lower(node.input, 'events');
      if (!retracts(input)) return { ...phenomena, input };
      throw new SyntaxMistake(
        `PHENOMENA needs rows that are never taken back, but this subquery is a changelog (${CHANGING}). Give it a stream, or an aggregate with SLIDE.`,
        offset,
      );
    }

    case 'window': {
      const { window } = node;
      const input = windowed(node);
      if (window.kind === 'latest') return { kind: 'latest', input, keys: window.keys };

      const expires = window.kind === 'range' || window.kind === 'rows';
      return expires && need === 'contents' ? { kind: 'window', input, extent: window } : input;
    }
  }
}

function windowed(node: Logical & { kind: 'window' }): PlanNode {
  const input = lower(node.input, 'events');
  if (!retracts(input)) return input;

  throw new SyntaxMistake(
    `A window needs rows that are never taken back, but this subquery is a changelog (${CHANGING}). Put the window inside it.`,
    node.offset,
  );
}

/** Whether the node's rows exist only at the moment when they arrive. */
function isMomentary(node: Logical): boolean {
  if (node.kind === 'window') return node.window.kind === 'now';
  if (node.kind === 'join') return node.inputs.some(isMomentary);
  return (node.kind === 'filter' || node.kind === 'project') && isMomentary(node.input);
}

function inputOf(node: Logical): JoinInput {
  if (node.kind === 'window' && node.window.kind !== 'latest') {
    const { window } = node;
    return {
      node: windowed(node),
      // Members of one window [start, end) are less than a range apart.
      window: window.kind === 'slide' ? { kind: 'range', rangeMs: window.rangeMs - 1 } : window,
    };
  }
  if (isMomentary(node)) return { node: lower(node, 'events'), window: { kind: 'now' } };

  const lowered = lower(node, 'contents');
  return { node: lowered, window: { kind: retracts(lowered) ? 'table' : 'unbounded' } };
}

function lowerJoin(
  { inputs: nodes, conditions, outer, offset }: LogicalJoin,
  need: ConsumerNeed,
): PlanNode {
  const inputs = nodes.map(inputOf);
  const kinds = inputs.map(({ window }) => window.kind);

  const momentary = kinds.filter((kind) => kind === 'now').length;
  if (momentary > 1 || (outer && kinds[1] === 'now')) {
    throw new SyntaxMistake(
      'Only one table of a join can have [NOW] or a SLIDE of its own, and not the optional side of a left join. Give this one a RANGE.',
      offset,
    );
  }

  const expires = kinds.includes('range') || kinds.includes('rows');
  const changes = kinds.includes('table') || (need === 'contents' && (expires || outer));
  // An unbounded left row may always find a match later, so its NULL row must be retractable.
  const waitsForEver = outer && kinds[0] === 'unbounded';

  return {
    kind: 'join',
    inputs,
    conditions,
    outer,
    retracts: momentary === 0 && (changes || waitsForEver),
    spans: nodes.some((node) => node.kind === 'window' && node.window.kind === 'slide'),
  };
}
