// Finds the parts of a plan that are geofences or nearest neighbours, and gives them to the
// spatial operator. The general operators give the same answers, only slower.
import { argsOf, columnsIn, type Expression, readsOnly, type Slot } from '../expression.ts';
import type { Search, SpatialInput, SpatialNode } from '../plan/plan.ts';
import { type JoinInput, type JoinNode, layoutOf, type PlanNode, retracts } from '../plan/plan.ts';

type ReadAbove = SpatialNode['shown'];

/** One table or two, side by side, and the conditions on them. */
interface Candidate {
  readonly inputs: readonly SpatialInput[];
  readonly conditions: readonly Expression[];
}

/** One way to read an expression as a search for a point. */
interface SearchForm {
  readonly written: Expression;
  readonly point: Expression;
  readonly search: Search;
}

/** `shown` is what the operators above read from the node's rows. */
export function withSpatial(node: PlanNode, shown?: ReadAbove): PlanNode {
  const found = node.kind === 'top' ? nearestIn(node) : rangeIn(node, shown);
  if (found) return found;

  switch (node.kind) {
    case 'join':
      return {
        ...node,
        inputs: node.inputs.map((input) => ({ ...input, node: withSpatial(input.node) })),
      };
    case 'filter':
      return { ...node, input: withSpatial(node.input, shown && [...shown, ...node.conditions]) };
    default:
      return 'input' in node ? { ...node, input: withSpatial(node.input, readBy(node)) } : node;
  }
}

function readBy(node: PlanNode): ReadAbove {
  if (node.kind === 'aggregate') return [...node.keys, ...node.calls.map((call) => call.argument)];
  if (node.kind !== 'project') return undefined;

  const values = node.outputs.flatMap((output) => (output.kind === 'value' ? [output.value] : []));
  return values.length === node.outputs.length ? values : undefined;
}

function rangeIn(node: PlanNode, shown: ReadAbove): PlanNode | undefined {
  if (node.kind === 'join' && node.inputs.length > 2) return rangeAmong(node);

  const candidate = candidateOf(node);
  const found = candidate && choose(candidate, candidate.conditions.flatMap(rangesOf));
  if (!found) return undefined;

  const { spatial, rest: conditions } = found;
  const input = { ...spatial, shown: shown && [...shown, ...conditions] };
  return conditions.length > 0 ? { kind: 'filter', input, conditions } : input;
}

/** In a larger join, two adjacent inputs are replaced by one spatial node that joins them. */
function rangeAmong(join: JoinNode): PlanNode | undefined {
  for (let first = 0; first + 1 < join.inputs.length; first++) {
    const inputs = join.inputs.slice(first, first + 2);
    const slots = inputs.flatMap((input) => layoutOf(input.node));
    const own = join.conditions.filter((condition) => readsOnly(condition, slots));
    const node = rangeIn({ ...join, inputs, conditions: own }, undefined);
    if (!node) continue;

    const window = { kind: retracts(node) ? 'table' : 'now' } as const;
    return withSpatial({
      ...join,
      inputs: join.inputs.toSpliced(first, 2, { node, window }),
      conditions: join.conditions.filter((condition) => !own.includes(condition)),
    });
  }
  return undefined;
}

function nearestIn(top: PlanNode & { kind: 'top' }): PlanNode | undefined {
  const [key] = top.keys;
  const candidate = candidateOf(top.input);
  if (!candidate || !key || key.descending || key.nullsFirst || top.count === 0) return undefined;
  // A range bounds the search already, however few objects it holds.
  if (rangeIn(top.input, undefined) || !retracts(top.input)) return undefined;

  const forms = pointsOf(argsOf(key.value, 'st_distance'))
    .filter(([, shape]) => argsOf(shape, 'st_point'))
    .map(([point, shape]): SearchForm => {
      const search = { kind: 'nearest', shape, count: top.count, conditions: [] } as const;
      return { written: key.value, point, search };
    });
  const found = choose(candidate, forms);
  if (found?.spatial.search.kind !== 'nearest') return undefined;

  const search = { ...found.spatial.search, conditions: found.rest };
  return { ...top, input: { ...found.spatial, search } };
}

function candidateOf(node: PlanNode): Candidate | undefined {
  if (node.kind === 'latest') return { inputs: [latestOf(node)], conditions: [] };
  if (node.kind === 'filter' && node.input.kind === 'latest') {
    return { inputs: [latestOf(node.input)], conditions: node.conditions };
  }
  if (node.kind !== 'join' || node.outer || node.inputs.length !== 2) return undefined;

  const inputs = node.inputs.flatMap(inputOf);
  // Two streams that only grow are left to the general join, which can spill them to disk.
  const isFit = inputs.length === 2 && inputs.some(({ window }) => window.kind !== 'unbounded');
  return isFit ? { inputs, conditions: node.conditions } : undefined;
}

function latestOf({ input, keys }: PlanNode & { kind: 'latest' }): SpatialInput {
  return { node: input, window: { kind: 'latest', keys }, conditions: [] };
}

function inputOf({ node, window: { kind } }: JoinInput): SpatialInput[] {
  if (kind === 'unbounded' || kind === 'now') return [{ node, window: { kind }, conditions: [] }];
  return node.kind === 'latest' && kind === 'table' ? [latestOf(node)] : [];
}

function rangesOf(written: Expression): SearchForm[] {
  if (written.kind !== 'call') return [];

  const { name, args } = written;
  const [first, second, third] = args;
  if (!first || !second) return [];

  const near = (pair: typeof args | undefined, metres: Expression): SearchForm[] =>
    pointsOf(pair).map(([point, shape]) => {
      const isStrict = name === '<' || name === '>';
      return { written, point, search: { kind: 'near', shape, metres, isStrict } };
    });

  switch (name) {
    case 'st_within':
      return [{ written, point: first, search: { kind: 'within', shape: second } }];
    case 'st_contains':
      return [{ written, point: second, search: { kind: 'within', shape: first } }];
    case 'st_intersects':
      return pointsOf(args).map(([point, shape]) => ({
        written,
        point,
        search: { kind: 'intersects', shape },
      }));
    case 'st_dwithin':
      return third ? near(args, third) : [];
    case '<':
    case '<=':
      return near(argsOf(first, 'st_distance'), second);
    case '>':
    case '>=':
      return near(argsOf(second, 'st_distance'), first);
    default:
      return [];
  }
}

/** The orders of two arguments in which the first is sure to be a point, or NULL. */
function pointsOf([a, b]: readonly Expression[] = []): (readonly [Expression, Expression])[] {
  const orders = a && b ? [[a, b] as const, [b, a] as const] : [];
  return orders.filter(([point]) => argsOf(point, 'st_point'));
}

/** If either table could be the objects, the filtered or unmoving one is taken as fences. */
function choose(
  candidate: Candidate,
  forms: readonly SearchForm[],
): { spatial: SpatialNode; rest: Expression[] } | undefined {
  const scoreOf = ({ objects, fences, search }: SpatialNode): number => {
    const isFiltered = (input?: SpatialInput): number => Number(!!input?.conditions.length);
    // A search for the nearest starts from the side that moves.
    const isMoving = objects.window.kind === 'latest' ? 1 : 0;
    const moving = search.kind === 'nearest' ? -3 * isMoving : isMoving;
    return 2 * (isFiltered(fences) - isFiltered(objects)) + moving;
  };

  const fits = forms.flatMap((form) => fit(candidate, form) ?? []);
  return fits.sort((a, b) => scoreOf(b.spatial) - scoreOf(a.spatial))[0];
}

function fit(
  { inputs, conditions }: Candidate,
  { written, point, search }: SearchForm,
): { spatial: SpatialNode; rest: Expression[] } | undefined {
  const slotsOf = (input?: SpatialInput): readonly Slot[] => (input ? layoutOf(input.node) : []);
  const objects = inputs.find((input) => readsOnly(point, slotsOf(input)));
  const fences = inputs.find((input) => input !== objects);
  if (!objects || columnsIn(point).length === 0 || fences?.window.kind === 'now') return undefined;

  const region = search.kind === 'near' ? [search.shape, search.metres] : [search.shape];
  if (!region.every((part) => readsOnly(part, slotsOf(fences)))) return undefined;
  if (fences && region.flatMap(columnsIn).length === 0) return undefined;

  let rest = conditions.filter((condition) => condition !== written);
  const filtered = (input: SpatialInput): SpatialInput => {
    const own = rest.filter((condition) => readsOnly(condition, slotsOf(input)));
    rest = rest.filter((condition) => !own.includes(condition));
    return { ...input, node: withSpatial(input.node), conditions: own };
  };

  const spatial: SpatialNode = {
    kind: 'spatial',
    objects: filtered(objects),
    fences: fences && filtered(fences),
    fencesFirst: fences === inputs[0],
    point,
    search,
    written,
    shown: undefined,
  };
  return { spatial, rest };
}
