// The spatial operator (SOLE): it wires the update queues, the join and shedding to the settings.

import { expiryOf, type SpatialSettings } from '../../cq/stream/spatial-checks.ts';
import { compile } from '../../sql/compile.ts';
import { type Expression, signatureOf } from '../../sql/expression.ts';
import type { SpatialInput, SpatialNode } from '../../sql/plan/plan.ts';
import { layoutOf, type PlanNode } from '../../sql/plan/plan.ts';
import {
  change,
  checkOutput,
  type Operator,
  type Pieces,
  type Progress,
  type Row,
  type Stamp,
  type Tuple,
} from '../operator.ts';
import { readPiece, under, within } from '../pieces.ts';
import { Fence } from './fences/fence.ts';
import { Uncertainty } from './fences/uncertainty.ts';
import { compileAccessors } from './join/row-accessors.ts';
import { loadJoin, saveJoin } from './join/saved-join.ts';
import { type JoinOptions, SpatialJoin } from './join/spatial-join.ts';
import type { ObjectBuffers } from './objects/object-buffer.ts';
import { Clusters } from './shed/clusters.ts';
import { SpatialShedder, shedderSchema } from './shed/shedder.ts';
import {
  runUpdateQueues,
  type TableTiming,
  type TableUpdate,
  UpdateQueue,
} from './updates/update-queue.ts';

const NO_FOLLOWERS: readonly Tuple[] = [];

export interface SoleOptions {
  readonly settings: SpatialSettings;
  readonly buffers: ObjectBuffers;
}

type SourceOf = (stream: string) => string | undefined;

export interface SpatialStatistics {
  readonly policy: JoinOptions['policy'];
  /** `none` if the objects are only looked up. */
  readonly keeps: JoinOptions['keeps'] | 'none';
  readonly marginMetres: number;
  readonly fences: number;
  readonly objects: number;
  readonly pairTests: number;
  /** How many times an object's row was shed. */
  readonly shed: number;
}

export function tableTimingOf(
  input: PlanNode,
  keys: readonly Expression[],
  settings: SpatialSettings,
): TableTiming {
  return {
    keys: keys.map((key) => compile(key, layoutOf(input))),
    expireMs: expiryOf(input, settings),
    batchMs: settings.batchMs,
  };
}

export class Sole implements Operator {
  readonly #node: SpatialNode;
  readonly #options: JoinOptions;
  readonly #join: SpatialJoin;
  readonly #clusters: Clusters | undefined;
  readonly #shedder: SpatialShedder;
  /** Of the objects, then of the fences. */
  readonly #queues: readonly [UpdateQueue, UpdateQueue];

  #output: Row[] = [];
  #stamp: Stamp = { time: 0, id: 0 };

  constructor(
    node: SpatialNode,
    { settings, buffers }: SoleOptions,
    budgetBytes: number,
    sourceOf: SourceOf,
  ) {
    const timingFor = (input?: SpatialInput): TableTiming =>
      input?.window.kind === 'latest' ? tableTimingOf(input.node, input.window.keys, settings) : {};
    const timing = timingFor(node.objects);
    const accessors = compileAccessors(node);
    const objects = buffers.open(shareKeyOf(node, sourceOf));
    const periodMs = timing.expireMs && timing.expireMs + (timing.batchMs ?? 0);

    this.#node = node;
    this.#options = {
      accessors,
      objects,
      uncertainty: new Uncertainty(periodMs),
      policy: settings.joinPolicy ?? 'incremental',
      nearest: node.search.kind === 'nearest' ? node.search.count : undefined,
      ...storageOf(node, periodMs, settings),
      emit: (diff, object, fence) => {
        this.#output.push(change(this.#stamp, diff, accessors.combine(object, fence)));
        checkOutput(this.#output);
      },
      followersOf: (key) => this.#clusters?.followersOf(key) ?? NO_FOLLOWERS,
      removed: (key) => this.#clusters?.removed(key),
    };
    this.#join = new SpatialJoin(this.#options);

    const by = settings.spatialShedding ?? 'objects';
    this.#clusters = by === 'clusters' ? new Clusters(this.#join, this.#options) : undefined;
    this.#shedder = new SpatialShedder(this.#join, {
      ...this.#options,
      by,
      clusters: this.#clusters,
      minAccuracy: settings.minAccuracy ?? 0,
      budgetBytes,
    });

    this.#queues = [
      new UpdateQueue(
        timing,
        (key) => (objects.get(key) ?? this.#clusters?.members.get(key))?.time,
      ),
      new UpdateQueue(timingFor(node.fences), (key) => this.#join.fences.get(key)?.time),
    ];
    const region = node.fences ? undefined : accessors.regionOf([]);
    if (region) this.#join.fences.add(new Fence(null, 0, [], region));
  }

  get bytes(): number {
    const [objects, fences] = this.#queues;
    return this.#join.bytes + objects.bytes + fences.bytes + (this.#clusters?.bytes ?? 0);
  }

  get shedRows(): number {
    return this.#shedder.shed;
  }

  get inexactUntil(): number | undefined {
    if (this.#isGuessing) return Number.POSITIVE_INFINITY;

    const { until } = this.#options.uncertainty;
    return until === Number.NEGATIVE_INFINITY ? undefined : until;
  }

  get #isGuessing(): boolean {
    return this.#options.objects.shadows > 0 || !!this.#clusters?.members.size;
  }

  process([first = [], second = []]: readonly (readonly Row[])[], progress: Progress): Row[] {
    const inputs = this.#node.fencesFirst ? [second, first] : [first, second];
    runUpdateQueues(this.#queues, inputs, progress, (stamp, [objects = [], fences = []]) => {
      this.#stamp = stamp;
      if (this.#node.objects.window.kind === 'now') this.#lookUp(objects, fences);
      else this.#apply(stamp.time, objects, fences);
    });

    const output = this.#output;
    this.#output = [];
    return output;
  }

  #lookUp(objects: readonly TableUpdate[], fences: readonly TableUpdate[]): void {
    if (fences.length > 0) this.#join.apply(this.#stamp.time, [], fences);
    for (const { tuple } of objects) if (tuple) this.#join.lookUp(tuple);
  }

  #apply(now: number, objects: readonly TableUpdate[], fences: readonly TableUpdate[]): void {
    if (this.#isGuessing) this.#options.uncertainty.markInexact(now);

    const updates = this.#clusters?.intercept(now, objects) ?? objects;
    this.#join.apply(now, updates, fences);
    this.#shedder.review(now, updates);
  }

  statistics(): SpatialStatistics {
    const { policy, keeps, marginMetres, objects } = this.#options;
    return {
      policy,
      keeps: this.#node.objects.window.kind === 'now' ? 'none' : keeps,
      marginMetres,
      fences: this.#join.fences.size,
      objects: objects.size - objects.shadows,
      pairTests: this.#join.pairTests,
      shed: this.#shedder.shed,
    };
  }

  save(): Pieces {
    const [objects, fences] = this.#queues;
    return {
      shedder: this.#shedder.save(),
      ...saveJoin(this.#join, this.#options),
      ...this.#clusters?.save(),
      ...within('objectFeed', objects.save()),
      ...within('fenceFeed', fences.save()),
    };
  }

  load(pieces: Pieces): void {
    this.#shedder.load(readPiece(pieces, 'shedder', shedderSchema));
    loadJoin(this.#join, this.#options, pieces);
    this.#clusters?.load(pieces);

    const [objects, fences] = this.#queues;
    const held = [...this.#options.objects.all(), ...(this.#clusters?.members.values() ?? [])];
    objects.load(under('objectFeed', pieces), held);
    fences.load(under('fenceFeed', pieces), this.#join.fences.all());
  }

  close(): void {
    this.#options.objects.close();
  }
}

/**
 * An object that is not stored stays unknown for up to one period. A fence's own position may be a
 * period old too, so the margin covers two periods of travel at the top speed.
 */
function storageOf(
  { fences, search }: SpatialNode,
  periodMs: number | undefined,
  { maxMetresPerSecond }: SpatialSettings,
): Pick<JoinOptions, 'keeps' | 'marginMetres'> {
  if (!fences && search.kind !== 'nearest') return { keeps: 'answers', marginMetres: 0 };
  if (!periodMs || maxMetresPerSecond === undefined) return { keeps: 'all', marginMetres: 0 };
  return { keeps: 'cached', marginMetres: (2 * maxMetresPerSecond * periodMs) / 1000 };
}

/** Only a source's own rows can be shared: a computed row is never the same object. */
function shareKeyOf(
  { objects: { node, window }, point }: SpatialNode,
  sourceOf: SourceOf,
): string | undefined {
  const source = node.kind === 'scan' ? sourceOf(node.stream) : undefined;
  if (source === undefined || window.kind !== 'latest') return undefined;

  const signatures = [point, ...window.keys].map((part) => signatureOf(part, layoutOf(node)));
  return JSON.stringify([source, ...signatures]);
}
