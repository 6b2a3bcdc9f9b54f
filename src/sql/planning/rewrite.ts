// Rewrites a logical plan: chains of joins become one join, and filters sink towards the streams.
import { type Expression, readsOnly } from '../expression.ts';
import { type Logical, type LogicalJoin, layoutOf } from '../plan/plan.ts';

export function rewrite(node: Logical): Logical {
  if (node.kind === 'scan') return node;
  if (node.kind === 'filter') return sink(rewrite(node.input), node.conditions);

  if (node.kind === 'join') {
    const inputs = node.inputs.map(rewrite);
    return node.outer ? leftJoin({ ...node, inputs }) : fuse({ ...node, inputs });
  }

  const input = rewrite(node.input);
  // Lifting a window over a projection leaves it to the join above, which keeps windows itself.
  if (node.kind === 'project' && input.kind === 'window' && input.window.kind !== 'latest') {
    return { ...input, input: { ...node, input: input.input } };
  }
  return { ...node, input };
}

/**
 * Two-step convert (Hu and Qiu's UMJoin, section 3.2). A plan is a tree, so every join has one
 * consumer, and a group is simply an inner join with the inner joins directly beneath it.
 */
function fuse(root: LogicalJoin): Logical {
  const inputs: Logical[] = [];
  const conditions = [...root.conditions];

  for (const input of root.inputs) {
    // A filter that could not sink is a condition of the join like any other.
    const member = input.kind === 'filter' && input.input.kind === 'window' ? input.input : input;
    if (member !== input && input.kind === 'filter') conditions.push(...input.conditions);

    if (member.kind === 'join' && !member.outer) {
      inputs.push(...member.inputs);
      conditions.push(...member.conditions);
    } else inputs.push(member);
  }
  return sink({ ...root, inputs, conditions: [] }, conditions);
}

/** Only the optional side may be filtered by ON: the other side's rows appear whatever it says. */
function leftJoin(join: LogicalJoin): Logical {
  const [left, right] = join.inputs;
  if (!left || !right) return join;

  const own = join.conditions.filter((condition) => fits(condition, right));
  const conditions = join.conditions.filter((condition) => !own.includes(condition));
  return { ...join, inputs: [left, sink(right, own)], conditions };
}

/** ROWS and LATEST choose among all rows, so a filter beneath them would change their meaning. */
function isSelective(node: Logical): boolean {
  return node.kind === 'window' && ['rows', 'latest'].includes(node.window.kind);
}

function fits(condition: Expression, input: Logical): boolean {
  return !isSelective(input) && readsOnly(condition, layoutOf(input));
}

function sink(node: Logical, conditions: readonly Expression[]): Logical {
  if (conditions.length === 0) return node;
  if (node.kind === 'filter') return { ...node, conditions: [...node.conditions, ...conditions] };
  if (node.kind === 'window' && !isSelective(node)) {
    return { ...node, input: sink(node.input, conditions) };
  }
  if (node.kind !== 'join') return { kind: 'filter', input: node, conditions };

  let rest = conditions;
  const inputs = node.inputs.map((input, index) => {
    const own = node.outer && index > 0 ? [] : rest.filter((condition) => fits(condition, input));
    rest = rest.filter((condition) => !own.includes(condition));
    return sink(input, own);
  });

  if (!node.outer) return { ...node, inputs, conditions: [...node.conditions, ...rest] };
  const join = { ...node, inputs };
  return rest.length > 0 ? { kind: 'filter', input: join, conditions: rest } : join;
}
