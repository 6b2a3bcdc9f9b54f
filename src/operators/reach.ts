// How long a row goes on affecting a query's results, and so how long a lost one makes them inexact.
import { type JoinInput, type PlanNode, retracts } from '../cq/sql/plan.ts';
import { rangeOf } from './store/store.ts';

const FOR_EVER = Number.POSITIVE_INFINITY;

/** In milliseconds of event time. */
export function reachOf(node: PlanNode): number {
  switch (node.kind) {
    case 'scan':
      return 0;
    case 'filter':
    case 'project':
      return reachOf(node.input);
    case 'window':
      return reachOf(node.input) + rangeOf(node.extent);
    case 'phenomena':
      return reachOf(node.input) + node.spanMs;
    case 'join':
    case 'venus':
      return Math.max(...node.inputs.map(reachThrough));
    case 'latest':
    case 'spatial':
    case 'limit':
      return FOR_EVER;
    default:
      if (node.kind === 'aggregate' && node.slide) return reachOf(node.input) + node.slide.rangeMs;
      return retracts(node.input) ? reachOf(node.input) : FOR_EVER;
  }
}

function reachThrough({ node, window }: JoinInput): number {
  return reachOf(node) + (window.kind === 'now' || window.kind === 'table' ? 0 : rangeOf(window));
}
