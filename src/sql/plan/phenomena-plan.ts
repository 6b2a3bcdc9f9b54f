// What PHENOMENA(...) means, as a node of a plan.
import type { Expression, Slot } from '../expression.ts';

export const PHENOMENON_FIELDS = ['event', 'value', 'sources', 'time'] as const;

/** At least `spread` sources each gave one value at least `persistency` times within the span. */
export interface PhenomenonPattern {
  readonly source: Expression;
  readonly value: Expression;
  readonly persistency: number;
  readonly spread: number;
  readonly spanMs: number;
}

/** Its rows have `PHENOMENON_FIELDS`, and are never taken back. */
export interface PhenomenaNode<Input> extends PhenomenonPattern {
  readonly kind: 'phenomena';
  readonly input: Input;
  readonly slot: Slot;
}
