// How long `post -f` takes over 10,000 CQs on three peers, beside one peer that replicates nothing.
import type { Bench } from '../support/benchmark.ts';
import { startOverlay } from '../support/daemons.ts';
import { rounded } from '../support/measure.ts';
import { until } from '../support/waiting.ts';
import { Market } from './market.ts';

const CQS = 10_000;
const SOURCES = 1_000;

export async function posting(bench: Bench): Promise<object> {
  const onePeerSeconds = await secondsToPost(bench, 1);
  const threePeersSeconds = await secondsToPost(bench, 3);
  return {
    onePeerSeconds: rounded(onePeerSeconds),
    threePeersSeconds: rounded(threePeersSeconds),
    ratio: rounded(threePeersSeconds / onePeerSeconds),
  };
}

async function secondsToPost(bench: Bench, peers: number): Promise<number> {
  const market = await Market.open(SOURCES);
  const daemons = await startOverlay(bench, peers);

  const startedAt = performance.now();
  const posted = await market.post(bench, daemons[0], { from: 0, to: CQS, every: '10s' });
  const seconds = (performance.now() - startedAt) / 1_000;

  const whole = posted.filter(({ replicas }) => replicas.length === peers).length;
  if (whole !== CQS) throw new Error(`Only ${whole} CQs were stored on every peer.`);

  await until('every source to be read', () => market.requests.size === SOURCES);
  await market.checkJump(daemons[0], 1);
  await Promise.all(daemons.map((daemon) => daemon.kill()));
  return seconds;
}
