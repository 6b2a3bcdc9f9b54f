// A peer's stream queries under more input than they can take, on a clock that the test moves.
import { describe, expect, test } from 'vitest';
import { VirtualSpillDisk } from '../../../sim/world/virtual-spill-disk.ts';
import { parseDefinition } from '../../../src/cq/definition.ts';
import { StreamBudget } from '../../../src/monitors/streams/budget.ts';
import { apply } from '../../../src/monitors/streams/call.ts';
import {
  QUEUE_MAX_BYTES,
  SLICE_MS,
  UNSENT_MAX_CHARS,
} from '../../../src/monitors/streams/limits.ts';
import { Pacer } from '../../../src/monitors/streams/pacer.ts';
import { Saver } from '../../../src/monitors/streams/saved-state.ts';
import { WorkQueue } from '../../../src/monitors/streams/work-queue.ts';
import { loadOf } from '../../../src/partitioning/load.ts';
import { range, SECOND, simulate } from '../../support/simulation.ts';
import { queryOf, timed } from '../../support/streams.ts';

const member = (fields) => ({
  bytes: 0,
  memoryBytes: 1000,
  canShrink: true,
  isStrained: false,
  ...fields,
});

/** Time passes only while work is done, or until the next timer. */
function machine() {
  const timers = [];
  const clock = { ms: 0, monotonic: () => clock.ms };
  const tasks = { clock, after: (delayMs, work) => timers.push({ at: clock.ms + delayMs, work }) };
  const step = async () => {
    const { at, work } = timers.shift();
    clock.ms = Math.max(clock.ms, at);
    const start = clock.ms;
    work();
    await new Promise(setImmediate);
    return clock.ms - start;
  };
  return { clock, tasks, step };
}

describe('the budget', () => {
  test('shares time evenly, serves a light query at once, and leaves the peer its turn', async () => {
    const { clock, tasks, step } = machine();
    const budget = new StreamBudget(tasks, 1000);
    const usedMs = range(0, 20).map(() => 0);
    for (const index of usedMs.keys()) {
      const own = member();
      const work = (deadline) => {
        const tookMs = deadline - clock.ms + (index % 2) * 5;
        clock.ms += tookMs;
        usedMs[index] += tookMs;
      };
      const again = () => budget.turn(own, work).then(again);
      void again();
    }

    for (const _ of range(0, 1000)) expect(await step()).toBeLessThanOrEqual(SLICE_MS + 5.001);
    expect(Math.max(...usedMs) / Math.min(...usedMs)).toBeLessThan(1.05);
    expect(usedMs.reduce((sum, ms) => sum + ms) / clock.ms).toBeCloseTo(0.8, 2);

    let isServed = false;
    void budget.turn(member(), () => {
      isServed = true;
    });
    await step();
    expect(isServed).toBe(true);
  });

  test('takes memory from the largest queries, and none from one that cannot give way', () => {
    const budget = new StreamBudget(machine().tasks, 1000);
    const members = [
      member({ bytes: 100, memoryBytes: 200 }),
      member({ bytes: 900 }),
      member({ bytes: 500 }),
      member({ bytes: 300, canShrink: false }),
    ];
    for (const own of members) budget.queries.add(own);
    expect(members.map((own) => budget.allowanceOf(own))).toEqual([null, 300, 300, null]);
  });

  test('makes a peer nearly full while one of its queries sheds, and keeps that query where it is', () => {
    const budget = new StreamBudget(machine().tasks, 1000);
    const resources = { cpuCores: 4, memoryBytes: 8e9 };
    const load = () =>
      loadOf(
        { cpuShare: 0, memoryBytes: 0, fetchesPerSecond: 0, cqs: 1, ...budget.pressure },
        5,
        resources,
      );
    budget.queries.add(member());
    expect([load() < 0.01, budget.dominant]).toEqual([true, undefined]);

    const shedding = member({ isStrained: true });
    budget.queries.add(shedding).add(member({ isStrained: true }));
    expect([load(), budget.dominant]).toEqual([0.9, shedding]);
  });
});

describe('a queue that a live source overfills', () => {
  const note = 'x'.repeat(QUEUE_MAX_BYTES / 16);
  const fill = (overflow) => {
    const disk = new VirtualSpillDisk();
    const queue = new WorkQueue(overflow, disk, machine().clock);
    const refusals = range(0, 24).map((t) => queue.offer('s', timed({ t, note })));
    return { queue, disk, refusals: refusals.filter(Boolean) };
  };
  const drain = (queue) => {
    const taken = [];
    for (let work = queue.next(9); work; work = queue.next(9)) {
      taken.push(work.call?.rows?.[0].time ?? work.event?.exact ?? `missed ${work.call.time}`);
    }
    return taken;
  };

  test('spills, and gives every row in order', () => {
    const { queue, disk, refusals } = fill('spill');
    expect(disk.values.size).toBe(8);
    queue.next(9);
    queue.offer('s', timed({ t: 24 }));
    expect([drain(queue), refusals, disk.values.size]).toEqual([range(1, 24), [], 0]);
  });

  test('sheds, and marks the gap ahead of the rows that follow it', () => {
    const { queue } = fill('shed');
    queue.next(9);
    for (const t of [24, 25]) queue.offer('s', timed({ t, note }));
    expect(drain(queue)).toEqual([...range(1, 15), false, 'missed 23', 24, 'missed 25']);
    expect(queue.droppedRows).toBe(9);
  });

  test('fails with advice', () => {
    expect(fill('fail').refusals[0]).toMatch(/fell 16MB of rows behind s.*overflow: shed/);
  });
});

describe('a paced scan join', () => {
  const MS_PER_COMPARISON = 0.01;

  /** `turn` gives the time that it took. */
  function paced(windows, canWait) {
    const { clock } = machine();
    const sql = `SELECT 1 FROM s ${windows} a JOIN s ${windows} b ON a.t + b.t < 0`;
    const query = queryOf(sql, {
      overflow: 'shed',
      isPaced: true,
      streams: { s: { latenessMs: 500 } },
    });
    const queue = new WorkQueue('shed', new VirtualSpillDisk(), clock);
    const pacer = new Pacer(query, queue, clock, canWait);
    const turn = () => {
      const start = clock.ms;
      for (const { call } of pacer.until(start + SLICE_MS, start)) {
        const before = query.comparisons;
        if (call) apply(query, call);
        clock.ms += (query.comparisons - before) * MS_PER_COMPARISON;
      }
      return clock.ms - start;
    };
    return { clock, query, queue, pacer, turn };
  }

  test.each(['[RANGE 1m]', '[ROWS 500]'])(
    'over %s takes one huge record in short turns, and sheds none of it',
    (windows) => {
      const { query, queue, pacer, turn } = paced(windows, true);
      queue.add({
        call: { kind: 'push', stream: 's', rows: timed(...range(0, 500).map((t) => ({ t }))) },
        cursor: {},
      });
      queue.add({ call: { kind: 'advance', stream: 's', time: 1000 } });

      while (pacer.hasWork) expect(turn()).toBeLessThan(5 * SLICE_MS);
      expect([query.comparisons, query.exact]).toEqual([500 * 500, true]);
    },
  );

  test('throttles itself in a burst of five times its capacity, keeps up, and is exact afterwards', () => {
    const { clock, query, queue, turn } = paced('[RANGE 2s]', false);
    const run = (rate, seconds) => {
      let next = clock.ms;
      for (const end = next + seconds * SECOND; clock.ms < end; clock.ms += 2) {
        for (; next <= clock.ms; next += SECOND / rate)
          queue.offer('s', timed({ t: Math.floor(next) }));
        turn();
      }
    };

    // 150 rows a second, each compared with two windows of 300, take 0.9 s.
    run(100, 5);
    expect(query.statistics()).toMatchObject({ throttledRows: 0, exact: true });
    run(750, 30);
    expect(query.throttleFraction).toBeLessThan(0.1);
    expect([queue.waitedMs < 2 * SECOND, queue.droppedRows, query.exact]).toEqual([true, 0, false]);
    run(100, 15);
    expect(query.statistics()).toMatchObject({ throttle: 1, exact: true });
  });
});

test('a checkpoint sends spilled rows as it goes, and the next one does not read them again', async () => {
  const disk = new VirtualSpillDisk();
  const query = queryOf('SELECT 1 FROM a JOIN b ON a.k = b.k', { disk, memoryBytes: 50_000 });
  query.push('a', timed(...range(0, 20_000).map((k) => ({ k, note: 'x'.repeat(200) }))));

  const sent = [];
  const turns = { turn: async (work) => work(1), monotonic: () => 0 };
  const saver = new Saver('key', turns, async (parts) =>
    sent.push(parts.reduce((sum, { value }) => sum + value.text.length, 0)),
  );
  const { state } = await saver.save(
    { serial: 0, chunks: [], checkpointSerial: 0, journalBytes: 0 },
    query,
    [],
  );
  expect(sent.length).toBeGreaterThanOrEqual(3);
  expect(Math.max(...sent)).toBeLessThan(1.3 * UNSENT_MAX_CHARS);

  disk.values.clear();
  const next = await saver.save({ ...state, journalBytes: 1e9 }, query, []);
  expect([next.state.chunks, next.parts]).toEqual([state.chunks, []]);
});

test('a join with state far beyond its memory stays exact through two crashes', async () => {
  const world = await simulate(4);
  const streams = { a: 'stream:a', b: 'stream:b' };
  const sql = 'SELECT a.k FROM a JOIN b ON a.k = b.k';
  await world.finish(
    world.peer.post([parseDefinition({ name: 'q', sql, streams, memory: '20KB' })]),
  );

  for (const first of [0, 1500]) {
    for (const from of range(0, 3)) {
      await world.finish(
        world.peer.publish(
          'a',
          range(first + 500 * from, 500).map((k) => ({ k })),
        ),
      );
      await world.run(2 * SECOND);
    }
    world.hostOf((await world.show('q')).executor).powerOff();
    await world.run(15 * SECOND);
  }
  const wanted = range(0, 30).map((at) => ({ k: 100 * at }));
  await world.finish(world.peer.publish('b', wanted));
  await world.run(2 * SECOND);

  const notifications = await world.inbox();
  expect(notifications.flatMap(({ rows }) => rows)).toEqual(wanted);
  expect(notifications.every(({ exact }) => exact)).toBe(true);

  const [{ statistics }] = world.awake.flatMap(({ peer }) => peer.statistics().streams);
  expect(statistics.stateBytes).toBeLessThanOrEqual(20 * 1024);
  expect(statistics.spilledBytes).toBeGreaterThan(10 * 20 * 1024);
});
