// Compiles what the spatial operator reads from the rows of objects and fences.

import { compile, compileTest, type Test } from '../../../sql/compile.ts';
import {
  argsOf,
  columnsIn,
  type Expression,
  readsOnly,
  type Slot,
  signatureOf,
} from '../../../sql/expression.ts';
import type { SpatialInput, SpatialNode } from '../../../sql/plan/plan.ts';
import { layoutOf } from '../../../sql/plan/plan.ts';
import { positionOf } from '../../../values/geometry/geojson.ts';
import { type Position, positionAt } from '../../../values/geometry/sphere.ts';
import type { Value } from '../../../values/value.ts';
import { asNumber, fieldReader, identityOf, setField } from '../../../values/value.ts';
import type { Tuple } from '../../operator.ts';
import { compileRegion, type Region } from '../fences/region.ts';

/** Whether the operators above could not tell the two rows apart. */
type RowEquality = (a: Tuple, b: Tuple) => boolean;

export interface RowAccessors {
  readonly admits: Test;
  positionOf(object: Tuple): Position | undefined;
  regionOf(fence: Tuple): Region | undefined;
  combine(object: Tuple, fence: Tuple): Tuple;
  /** The conditions on a pair, where the search is for the nearest that pass them. */
  readonly passes: ((object: Tuple, fence: Tuple) => boolean) | undefined;
  readonly isSameObject: RowEquality;
  readonly isSameFence: RowEquality;
  /** The object's row with only the columns that are read above. */
  trimmed(object: Tuple): Tuple;
}

export function compileAccessors(node: SpatialNode): RowAccessors {
  const { objects, fences, fencesFirst, search, shown } = node;
  const objectLayout = layoutOf(objects.node);
  const fenceLayout = fences ? layoutOf(fences.node) : [];

  const admitsFence = compileTest(fences?.conditions ?? [], fenceLayout);
  const regionOf = compileRegion(search, fenceLayout);
  const combine = (object: Tuple, fence: Tuple): Tuple =>
    fencesFirst ? [...fence, ...object] : [...object, ...fence];
  const conditions = search.kind === 'nearest' ? search.conditions : [];
  const test = compileTest(conditions, layoutOf(node));

  return {
    admits: compileTest(objects.conditions, objectLayout),
    positionOf: compilePosition(node.point, objectLayout),
    regionOf: (tuple) => (admitsFence(tuple) ? regionOf(tuple) : undefined),
    combine,
    passes: conditions.length > 0 ? (object, fence) => test(combine(object, fence)) : undefined,
    isSameObject: compileEquality(shown, objects),
    isSameFence: fences ? compileEquality(shown, fences) : () => true,
    trimmed: compileTrim(shown ?? [], objectLayout),
  };
}

/** Nearly every point is made by ST_Point, and its GeoJSON need not be built. */
function compilePosition(point: Expression, layout: readonly Slot[]): RowAccessors['positionOf'] {
  const [lon, lat] = (argsOf(point, 'st_point') ?? []).map((arg) => compile(arg, layout));
  if (lon && lat) return (tuple) => positionAt(asNumber(lon(tuple)), asNumber(lat(tuple)));

  const evaluate = compile(point, layout);
  return (tuple) => positionOf(evaluate(tuple));
}

/** It compares two rows of one key, so the key itself needs no comparing. */
function compileEquality(shown: SpatialNode['shown'], { node, window }: SpatialInput): RowEquality {
  if (!shown) return () => false;

  const layout = layoutOf(node);
  const keys = window.kind === 'latest' ? window.keys.map((key) => signatureOf(key)) : [];
  const ownParts = (part: Expression): Expression[] => {
    if (readsOnly(part, layout)) return columnsIn(part).length > 0 ? [part] : [];
    return part.kind === 'call' ? part.args.flatMap(ownParts) : [];
  };
  const parts = shown
    .flatMap(ownParts)
    .filter((part) => !keys.includes(signatureOf(part)))
    .map((part) => compile(part, layout));
  return (a, b) => {
    for (const evaluate of parts) {
      if (identityOf(evaluate(a)) !== identityOf(evaluate(b))) return false;
    }
    return true;
  };
}

function compileTrim(
  shown: readonly Expression[],
  layout: readonly Slot[],
): RowAccessors['trimmed'] {
  const accessors = layout.map((slot) =>
    shown
      .flatMap(columnsIn)
      .filter((column) => column.slot === slot)
      .map(({ name, exact }) => ({ name, read: fieldReader(name, exact) })),
  );

  return (tuple) =>
    tuple.map((object, position) => {
      if (!object) return null;

      const kept: Record<string, Value> = {};
      for (const { name, read } of accessors[position] ?? []) setField(kept, name, read(object));
      return kept;
    });
}
