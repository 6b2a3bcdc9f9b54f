// Which tables the settings for moving objects apply to, and whether they fit the plan at all.

import {
  nodesOf,
  type Plan,
  type PlanNode,
  type SpatialNode,
  spatialInputsOf,
} from '../../sql/plan/plan.ts';
import type { QuerySettings, SettingField } from './query-settings.ts';

export type SpatialSettings = Partial<
  Pick<
    QuerySettings,
    | 'expiries'
    | 'batchMs'
    | 'joinPolicy'
    | 'maxMetresPerSecond'
    | 'minAccuracy'
    | 'spatialShedding'
    | 'overflow'
  >
>;

function streamsBeneath(node: PlanNode): string[] {
  return nodesOf(node).flatMap((part) => (part.kind === 'scan' ? [part.stream] : []));
}

/** When a row leaves a LATEST table that has this input, if no other row replaces it. */
export function expiryOf(input: PlanNode, { expiries = [] }: SpatialSettings): number | undefined {
  const streams = streamsBeneath(input);
  return expiries.find(({ stream }) => stream === undefined || streams.includes(stream))?.afterMs;
}

interface Problem {
  readonly field: SettingField;
  readonly message: string;
}

/** The first setting that would do nothing, or could mean two things. */
export function spatialSettingProblem(
  { root }: Plan,
  settings: SpatialSettings,
): Problem | undefined {
  const spatial = nodesOf(root).filter((node) => node.kind === 'spatial');
  const tables = [
    ...nodesOf(root).flatMap((node) => (node.kind === 'latest' ? [node.input] : [])),
    ...spatial
      .flatMap(spatialInputsOf)
      .flatMap(({ node, window }) => (window.kind === 'latest' ? [node] : [])),
  ];

  const storing = spatial.filter(({ objects }) => objects.window.kind !== 'now');
  return (
    tableProblem([...new Set(tables.flatMap(streamsBeneath))], settings) ??
    operatorProblem(storing, settings) ??
    sheddingProblem(storing, settings)
  );
}

function problem(field: SettingField, fault: string): Problem {
  return { field, message: `The setting ${field} ${fault}` };
}

function tableProblem(streams: readonly string[], settings: SpatialSettings): Problem | undefined {
  const { expiries = [], batchMs, joinPolicy } = settings;
  if (streams.length === 0 && (expiries.length > 0 || batchMs !== undefined)) {
    return problem(
      expiries.length > 0 ? 'expire' : 'batch',
      'is for tables such as cars [LATEST BY id], and this query has none. Leave it out.',
    );
  }

  const listed = streams.join(', ');
  for (const { stream } of expiries) {
    if (stream === undefined && streams.length > 1) {
      return problem('expire', `could mean any of ${listed}. Say which, as in ${streams[0]}=5m.`);
    }
    if (stream !== undefined && !streams.includes(stream)) {
      return problem(
        'expire',
        `names ${stream}, which has no LATEST table. Name one of ${listed}.`,
      );
    }
  }
  return joinPolicy === 'clock' && batchMs === undefined
    ? problem(
        'join-policy',
        'is clock, which joins once in each batch. Give batch too, such as 30s.',
      )
    : undefined;
}

function operatorProblem(
  nodes: readonly SpatialNode[],
  settings: SpatialSettings,
): Problem | undefined {
  const given = [
    ['min-accuracy', settings.minAccuracy],
    ['spatial-shedding', settings.spatialShedding],
    ['max-speed', settings.maxMetresPerSecond],
    ['join-policy', settings.joinPolicy],
  ] as const;
  const [field] = given.find(([, value]) => value !== undefined) ?? [];
  if (field && nodes.length === 0) {
    return problem(
      field,
      'is for geofences and nearest neighbours on a LATEST table, and this query has none (docs/spatial.md lists their forms). Leave it out.',
    );
  }

  const expires = ({ objects }: SpatialNode): boolean =>
    objects.window.kind === 'latest' && expiryOf(objects.node, settings) !== undefined;
  return settings.maxMetresPerSecond !== undefined && !nodes.some(expires)
    ? problem(
        'max-speed',
        'needs to know how long an object can go without a report. Give expire for the objects too, such as 2m.',
      )
    : undefined;
}

function sheddingProblem(
  nodes: readonly SpatialNode[],
  { minAccuracy, spatialShedding, overflow }: SpatialSettings,
): Problem | undefined {
  if ((minAccuracy !== undefined || spatialShedding) && overflow !== 'shed') {
    const field = spatialShedding ? 'spatial-shedding' : 'min-accuracy';
    return problem(field, 'says how to shed. Set overflow to shed, or leave it out.');
  }

  if (spatialShedding !== 'clusters') return undefined;
  if (minAccuracy !== undefined) {
    return problem(
      'min-accuracy',
      'cannot be kept by clusters, which guess where their members are. Leave it out, or shed objects.',
    );
  }
  return nodes.some(({ shown }) => !shown)
    ? problem(
        'spatial-shedding',
        'is clusters, which keep only the selected columns. Name them instead of *, and use no ORDER BY or third table; or shed objects.',
      )
    : undefined;
}
