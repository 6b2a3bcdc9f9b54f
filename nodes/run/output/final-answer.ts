// Applies a changelog, to give the answer as it stands at the end.
import { formatSize, OVERHEAD_BYTES } from '../../../src/operators/collections/size.ts';
import { PeercqError } from '../../../src/runtime/errors.ts';
import { canonicalJson } from '../../../src/runtime/hash.ts';
import { signatureOf } from '../../../src/sql/expression.ts';
import type { Plan, SortKey } from '../../../src/sql/plan/plan.ts';
import type { ValueObject } from '../../../src/values/value.ts';
import { sortOrder } from '../../../src/values/value.ts';

export class FinalAnswer {
  readonly #plan: Plan;
  readonly #memoryBytes: number;
  readonly #rows = new Map<string, { readonly row: ValueObject; copies: number }>();
  #bytes = 0;

  constructor(plan: Plan, memoryBytes: number) {
    this.#plan = plan;
    this.#memoryBytes = memoryBytes;
  }

  apply(changes: readonly ValueObject[]): void {
    for (const { _op, ...row } of changes) {
      const key = canonicalJson(row);
      const tally = this.#rows.get(key) ?? { row, copies: 0 };
      const before = tally.copies;
      tally.copies += _op === '+' ? 1 : -1;
      this.#bytes +=
        (Math.sign(tally.copies) - Math.sign(before)) * (OVERHEAD_BYTES + 3 * key.length);

      if (tally.copies > 0) this.#rows.set(key, tally);
      else this.#rows.delete(key);
    }

    if (this.#bytes <= this.#memoryBytes) return;
    throw new PeercqError(
      'refused',
      `The final answer outgrew ${formatSize(this.#memoryBytes)}. Raise --memory, or print the changes with --json.`,
    );
  }

  /** In the order of ORDER BY as far as its keys are selected, and then of the columns. */
  rows(): ValueObject[] {
    const rows = [...this.#rows.values()].flatMap(({ row, copies }) =>
      Array.from({ length: copies }, () => row),
    );
    const columns = (this.#plan.columns ?? []).map((name) => ({
      name,
      descending: false,
      nullsFirst: false,
    }));
    const keys = [...selectedKeys(this.#plan), ...columns];

    return rows.sort((a, b) =>
      keys.reduce(
        (sign, key) => sign || sortOrder(a[key.name] ?? null, b[key.name] ?? null, key),
        0,
      ),
    );
  }
}

function selectedKeys({ root }: Plan): (SortKey & { name: string })[] {
  if (root.kind !== 'project' || root.input.kind !== 'top') return [];

  return root.input.keys.flatMap((key) => {
    const { value } = key;
    const names = root.outputs.flatMap((output) => {
      if (output.kind === 'value')
        return signatureOf(output.value) === signatureOf(value) ? [output.name] : [];
      return value.kind === 'column' && value.slot === output.slot ? [value.name] : [];
    });
    return names.slice(0, 1).map((name) => ({ ...key, name }));
  });
}
