// A join of two published streams on three daemons, whose executor fails while rows keep coming.
import { expect, test } from 'vitest';
import { seededRandom } from '../../src/runtime/random.ts';
import { launch } from '../support/command.ts';
import { eventually, startOverlay } from '../support/daemon.ts';
import { agreeOnMembers, soleExecutor, without } from '../support/failover.ts';
import { multiset } from '../support/streams.ts';

const RANGE_MS = 60_000;
const START_MS = Date.UTC(2024, 0, 1);
const ROUNDS = 9;
const ROUND_ROWS = 200;

/** Rounds are 20 s of event time, so a third of the window's partners span any one failure. */
function rowsOf(seed) {
  const random = seededRandom(seed);
  return Array.from({ length: ROUNDS * ROUND_ROWS }, (_, serial) => ({
    serial,
    key: Math.floor(random() * 300),
    ts: START_MS + serial * 100 - Math.floor(random() * 2000),
  }));
}

function oracle(orders, payments) {
  return orders.flatMap((order) =>
    payments
      .filter(({ key, ts }) => key === order.key && Math.abs(ts - order.ts) <= RANGE_MS)
      .map((payment) => ({ o: order.serial, p: payment.serial })),
  );
}

/** One `publish` that reads a pipe for the whole test. */
function pipeTo(daemon, stream, rows) {
  const running = launch(['publish', stream, '--json', '--data', daemon.data], { input: null });
  let written = 0;

  return {
    running,
    sent: () => rows.slice(0, written),
    async writeRound() {
      for (const end = written + ROUND_ROWS; written < end; written++) {
        running.child.stdin.write(`${JSON.stringify(rows[written])}\n`);
        // The pause spreads a round over many requests. No result depends on its length.
        if (written % 10 === 0) await new Promise((resolve) => setTimeout(resolve, 5));
      }
    },
  };
}

test('no row is lost or repeated when the executor is killed, frozen, and restarted', async () => {
  const daemons = await startOverlay(3);
  const timing = { time: 'ts', lateness: '2s', idle: '1h' };
  await daemons[0].post({
    name: 'paid',
    streams: {
      orders: { source: 'stream:orders', ...timing },
      payments: { source: 'stream:payments', ...timing },
    },
    sql: 'SELECT o.serial AS o, p.serial AS p FROM orders [RANGE 1m] o JOIN payments [RANGE 1m] p ON o.key = p.key',
  });

  // The clients sit on the first executor itself, so they lose their peer too, and must retry.
  const first = await soleExecutor(daemons);
  const subscribers = await Promise.all(daemons.map((daemon) => daemon.subscribe()));
  const pipes = [
    pipeTo(first, 'orders', rowsOf(1)),
    pipeTo(without(daemons, first)[0], 'payments', rowsOf(2)),
  ];

  const writeRound = () => Promise.all(pipes.map((pipe) => pipe.writeRound()));
  const rowsAt = ({ notifications }) => notifications.flatMap(({ rows = [] }) => rows);
  const caughtUp = async (subscriber) => {
    const expected = oracle(...pipes.map((pipe) => pipe.sent()));
    await eventually(
      () => expect(rowsAt(subscriber).length).toBeGreaterThanOrEqual(expected.length),
      120_000,
    );
    expect(multiset(rowsAt(subscriber))).toEqual(multiset(expected));
  };
  /** The fault strikes with one round just written and the next under way. */
  const during = async (fault) => {
    await writeRound();
    await Promise.all([writeRound(), fault()]);
  };

  await writeRound();
  await caughtUp(subscribers[0]);

  await during(() => first.kill());
  await soleExecutor(without(daemons, first));
  await first.start();
  await caughtUp(subscribers[1]);
  await agreeOnMembers(daemons);

  const frozen = await soleExecutor(daemons);
  await during(() => frozen.signal('SIGSTOP'));
  await soleExecutor(without(daemons, frozen));
  await writeRound();
  frozen.signal('SIGCONT');
  await caughtUp(subscribers[2]);
  await agreeOnMembers(daemons);

  const restarted = await soleExecutor(daemons);
  await during(() => restarted.restart());
  await writeRound();

  for (const { running } of pipes) {
    running.child.stdin.end();
    expect(await running.exited, running.stderr).toBe(0);
    expect(JSON.parse(running.stdout)).toMatchObject({ rows: ROUNDS * ROUND_ROWS, skipped: 0 });
  }
  for (const subscriber of subscribers) await caughtUp(subscriber);
  expect(rowsAt(subscribers[0]).length).toBeGreaterThan(3000);
  expect(
    subscribers[0].notifications.filter(({ kind, exact }) => kind !== 'rows' || !exact),
  ).toEqual([]);
});

test('what was published, and the state of a window, outlive the death of every peer', async () => {
  const daemons = await startOverlay(2);
  const publish = (...rows) =>
    daemons[1].json(['publish', 'sales'], { input: JSON.stringify(rows) });
  await daemons[0].post({
    streams: { sales: { source: 'stream:sales', time: 'ts', idle: '1h' } },
    sql: 'SELECT sum(amount) AS total FROM sales [RANGE 1m SLIDE 1m]',
  });

  await publish({ ts: START_MS, amount: 1 }, { ts: START_MS + 1000, amount: 20 });
  await Promise.all(daemons.map((daemon) => daemon.kill()));
  await Promise.all(daemons.map((daemon) => daemon.start()));
  await agreeOnMembers(daemons);

  const subscriber = await daemons[0].subscribe(['--from', 'start']);
  await publish({ ts: START_MS + 30_000, amount: 300 }, { ts: START_MS + 61_000, amount: 4000 });
  await eventually(() =>
    expect(subscriber.notifications).toMatchObject([{ rows: [{ total: 321 }], exact: true }]),
  );
});
