// Whether a query's results are exact: a row that was lost spoils them for as long as it could matter.
import { z } from 'zod';
import { type JoinInput, type Plan, type PlanNode, retracts } from '../../sql/plan/plan.ts';
import { savedTime, timeSchema } from '../pieces.ts';
import { rangeOf } from '../store/store.ts';

const NEVER = Number.NEGATIVE_INFINITY;
const FOR_EVER = Number.POSITIVE_INFINITY;

export const exactnessSchema = z.object({
  answeredFrom: timeSchema,
  lostAt: timeSchema,
  noticedAt: timeSchema,
});

/** A position is the watermark or, where time plays no part, the number of rows so far. */
export class Exactness {
  /** The position before the last call. */
  answeredFrom = NEVER;

  readonly #influenceMs: number;
  readonly #isTimed: boolean;
  /** The time of the newest row that was lost, and the position when a loss was last noticed. */
  #lostAt = NEVER;
  #noticedAt = NEVER;

  constructor({ root, timing }: Plan) {
    this.#influenceMs = influenceMsOf(root);
    this.#isTimed = timing !== 'none';
  }

  lose(time: number, position: number): void {
    this.#noticedAt = position;
    this.#lostAt = Math.max(this.#lostAt, this.#isTimed ? time : position);
  }

  /** Whether the last call's rows are exact. Each operator may add its own `inexactUntil`. */
  holds(inexactUntil: readonly number[]): boolean {
    if (inexactUntil.some((until) => this.answeredFrom <= until)) return false;
    if (this.#lostAt === NEVER) return true;
    return this.answeredFrom > Math.max(this.#lostAt + this.#influenceMs, this.#noticedAt);
  }

  save(): z.input<typeof exactnessSchema> {
    return {
      answeredFrom: savedTime(this.answeredFrom),
      lostAt: savedTime(this.#lostAt),
      noticedAt: savedTime(this.#noticedAt),
    };
  }

  load({ answeredFrom, lostAt, noticedAt }: z.infer<typeof exactnessSchema>): void {
    [this.answeredFrom, this.#lostAt, this.#noticedAt] = [answeredFrom, lostAt, noticedAt];
  }
}

/** How long a row goes on affecting the node's results, in milliseconds of event time. */
function influenceMsOf(node: PlanNode): number {
  switch (node.kind) {
    case 'scan':
      return 0;
    case 'filter':
    case 'project':
      return influenceMsOf(node.input);
    case 'window':
      return influenceMsOf(node.input) + rangeOf(node.extent);
    case 'phenomena':
      return influenceMsOf(node.input) + node.spanMs;
    case 'join':
    case 'venus':
      return Math.max(...node.inputs.map(influenceMsThrough));
    case 'latest':
    case 'spatial':
    case 'limit':
      return FOR_EVER;
    default:
      if (node.kind === 'aggregate' && node.slide)
        return influenceMsOf(node.input) + node.slide.rangeMs;
      return retracts(node.input) ? influenceMsOf(node.input) : FOR_EVER;
  }
}

function influenceMsThrough({ node, window }: JoinInput): number {
  return (
    influenceMsOf(node) + (window.kind === 'now' || window.kind === 'table' ? 0 : rangeOf(window))
  );
}
