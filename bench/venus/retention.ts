// Venus's recall when it has half the memory, or less, that keeping every post takes.

import { Query, type QueryOptions } from '../../src/operators/query/query.ts';
import { planQuery } from '../../src/sql/planner.ts';
import type { Bench } from '../support/benchmark.ts';
import {
  ALPHA,
  bestOf,
  JUDGED_FROM,
  K,
  RADIUS_METRES,
  RANGE_MS,
  type Round,
  roundsOf,
  type Spot,
} from './workload.ts';

const RANKINGS = { linear: '', exponential: 'exp' };
const MEMORY_SHARES = [0.5, 0.3];
const RECALL_MIN = 0.99;

interface Outcome {
  /** The ids that each judged ask was given. */
  readonly answers: readonly ReadonlySet<unknown>[];
  readonly peakBytes: number;
  readonly peakPosts: number;
  readonly scoredPerSearch: number;
}

function sqlOf(curve: string): string {
  const points = 'ST_Point(p.lon, p.lat), ST_Point(q.lon, q.lat)';
  return `SELECT p.id FROM posts [RANGE ${RANGE_MS}ms] p, asks [ROWS 1] q
    WHERE ST_DWithin(${points}, ${RADIUS_METRES})
    ORDER BY ${ALPHA} * ${curve}(ST_Distance(${points}) / ${RADIUS_METRES})
      + (1 - ${ALPHA}) * ${curve}((q.ts - p.ts) / ${RANGE_MS}ms) LIMIT ${K}`;
}

function play(sql: string, rounds: readonly Round[], options: QueryOptions): Outcome {
  const query = new Query(planQuery(sql), options);
  const [shown, answers]: [Set<unknown>, Set<unknown>[]] = [new Set(), []];
  let [peakBytes, peakPosts, scoredPerSearch] = [0, 0, 0];

  for (const { posts, ask } of rounds) {
    const rows = posts.map((data) => ({ time: data.ts, data }));
    const changes = [
      ...query.push('posts', rows),
      ...query.push('asks', [{ time: ask.ts, data: ask }]),
      ...query.advance('posts', ask.ts + 1),
    ];
    for (const { _op, id } of changes) {
      if (_op === '+') shown.add(id);
      else shown.delete(id);
    }
    if (ask.ts >= JUDGED_FROM) answers.push(new Set(shown));

    const venus = query.statistics().plan.inputs[0]?.inputs[0]?.venus;
    if (!venus) throw new Error('The planner did not choose Venus.');
    peakBytes = Math.max(peakBytes, query.bytes);
    peakPosts = Math.max(peakPosts, venus.stored);
    scoredPerSearch = Math.round(venus.scored / venus.searches);
  }
  return { answers, peakBytes, peakPosts, scoredPerSearch };
}

const rounded = (share: number): number => Number(share.toFixed(4));

export function retention({ say }: Pick<Bench, 'say'>): object {
  const rounds = roundsOf(1);
  const posts = rounds.flatMap((round) => round.posts);
  const judged = rounds.flatMap(({ ask }, round) => {
    const posted = (round + 1) * (posts.length / rounds.length);
    return ask.ts >= JUDGED_FROM ? [{ ask, posted }] : [];
  });

  const results = Object.entries(RANKINGS).map(([ranking, name]) => {
    const curve = name ? Math.exp : Number;
    const truths = judged.map(({ ask }) => bestOf(posts, ask, curve));

    // The mean over the asks that have an answer, so that one in a quiet place counts in full.
    const recallOf = (isFound: (post: Spot, ask: number) => boolean): number => {
      const shares = truths.flatMap((truth, ask) =>
        truth.length > 0 ? [truth.filter((post) => isFound(post, ask)).length / truth.length] : [],
      );
      return shares.reduce((sum, share) => sum + share, 0) / shares.length;
    };
    const recallIn = ({ answers }: Outcome): number =>
      recallOf(({ id }, ask) => answers[ask]?.has(id) ?? false);

    const all = play(sqlOf(name), rounds, { overflow: 'fail', memoryBytes: 2 ** 30 });
    const shed = MEMORY_SHARES.map((memoryShare) => {
      const memoryBytes = memoryShare * all.peakBytes;
      const outcome = play(sqlOf(name), rounds, { overflow: 'shed', memoryBytes });
      // The baseline keeps as many posts as Venus did at its peak: the newest.
      const isNewest = ({ ts }: Spot, ask: number): boolean =>
        ts >= (posts[(judged[ask]?.posted ?? 0) - outcome.peakPosts]?.ts ?? 0);
      return {
        memoryShare,
        storageShare: rounded(outcome.peakBytes / all.peakBytes),
        recall: rounded(recallIn(outcome)),
        oldestFirstRecall: rounded(recallOf(isNewest)),
      };
    });

    const { peakPosts, scoredPerSearch } = all;
    const result = { ranking, peakPosts, scoredPerSearch, unshedRecall: recallIn(all), shed };
    say(JSON.stringify(result));
    return result;
  });

  const met = results.every(
    ({ unshedRecall, shed: [half] }) =>
      unshedRecall === 1 && half && half.storageShare <= 0.5 && half.recall >= RECALL_MIN,
  );
  return { met, asks: judged.length, results };
}
