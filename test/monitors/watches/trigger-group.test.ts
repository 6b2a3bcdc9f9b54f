// The threshold index and trigger groups, against judging every CQ at every reading.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { TriggerState } from '../../../src/cq/watch/trigger.ts';
import { compileWatch } from '../../../src/cq/watch/watch.ts';
import { ThresholdIndex } from '../../../src/monitors/watches/threshold-index.ts';
import { TriggerGroup } from '../../../src/monitors/watches/trigger-group.ts';
import { WatchRun } from '../../../src/monitors/watches/watch-run.ts';
import { range, SECOND, virtualTasks, watch } from '../../support/simulation.ts';

const valued = (number) => ({ kind: 'value', value: number, number });
const small = fc.integer({ min: -3, max: 12 });

test('the index gives exactly the members whose bounds a number has reached', () => {
  const bounds = fc.record({
    below: fc.oneof(small, fc.constant(Number.NEGATIVE_INFINITY)),
    above: fc.oneof(small, fc.constant(Number.POSITIVE_INFINITY)),
  });
  const steps = fc.array(fc.tuple(fc.nat(9), fc.option(bounds), small), { size: 'medium' });

  const property = fc.property(steps, (steps) => {
    const index = new ThresholdIndex();
    const plain = new Map();
    for (const [member, bounds, number] of steps) {
      for (const holder of [index, plain]) {
        if (bounds) holder.set(member, bounds);
        else holder.delete(member);
      }

      const reached = [...plain].filter(
        ([, { below, above }]) => number <= below || number >= above,
      );
      expect([...index.reachedBy(number)].sort()).toEqual(reached.map(([one]) => one).sort());
    }
  });
  fc.assert(property, { seed: 1 });
});

/** Real runs in one group, with a host that stores each step at once. */
function grouped() {
  const { tasks, timeline } = virtualTasks();
  const group = new TriggerGroup(compileWatch(watch()));
  const events = new Map();
  const host = {
    tasks,
    poller: {
      add(run) {
        group.add(run, false);
        return group;
      },
    },
    committer: {
      async commit(run, step) {
        events.get(run).push(...step.events.map(({ kind, value }) => [kind, value]));
        return true;
      },
    },
  };

  const add = (fields) => {
    const definition = watch(fields);
    const spec = { definition, generation: 0, createdAt: 0, since: '1', paused: false };
    const run = new WatchRun('key', compileWatch(definition), spec, undefined, host);
    events.set(run, []);
    return run;
  };
  const offer = async (reading) => {
    const at = tasks.clock.now();
    group.startRead();
    group.offer(reading, at, true);
    await timeline.run(SECOND);
    return at;
  };
  return { group, events, add, offer };
}

/** What the interface promises of one CQ that sees every reading. */
function judgedEachTime(trigger, readings) {
  const events = [];
  let state: TriggerState | undefined;
  let failures = 0;

  for (const { reading, at } of readings) {
    const judgement = trigger.judge(state, reading, at);
    if (judgement.kind === 'unreadable') {
      if (++failures === 3) events.push(['failing', undefined]);
      continue;
    }

    if (failures >= 3) events.push(['recovered', undefined]);
    if (judgement.event) events.push([judgement.event.kind, judgement.event.value]);
    failures = 0;
    state = judgement.state;
  }
  return events;
}

test('a group tells what judging every CQ at every reading would, whenever each CQ comes', async () => {
  const condition = fc.oneof(
    fc.constantFrom('changes', 'changes by 2', 'increases by 25%', 'decreases by 3', 'new items'),
    fc.constantFrom('contains "1"', '> 2 and < 8', '< 1 or >= 9', 'not > 4'),
    fc.tuple(fc.constantFrom('<', '<=', '>', '>=', '=', '!='), small).map((both) => both.join(' ')),
  );
  const cq = fc.record({
    when: fc
      .tuple(condition, fc.constantFrom('', '', ' for 2 checks', ' for 3s'))
      .map((both) => both.join('')),
    cooldown: fc.constantFrom(undefined, undefined, '4s'),
    joinsAt: fc.nat(10),
  });
  const reading = fc.oneof(
    { arbitrary: small.map(valued), weight: 6 },
    { arbitrary: fc.constant({ kind: 'value', value: 'sold out', number: null }), weight: 1 },
    { arbitrary: fc.constant({ kind: 'failed', reason: 'Down.' }), weight: 1 },
  );
  const readings = fc
    .array(fc.tuple(reading, fc.integer({ min: 1, max: 4 })), { minLength: 11, maxLength: 25 })
    .map((runs) => runs.flatMap(([one, count]) => new Array(count).fill(one)));

  const property = fc.asyncProperty(fc.array(cq), readings, async (cqs, readings) => {
    const { events, add, offer } = grouped();
    const offered = [];
    const joined = new Map();
    for (const [turn, reading] of readings.entries()) {
      for (const { joinsAt, ...fields } of cqs)
        if (joinsAt === turn) joined.set(add(fields), { turn, fields });
      offered.push({ reading, at: await offer(reading) });
    }

    for (const [run, { turn, fields }] of joined) {
      expect(events.get(run)).toEqual(
        judgedEachTime(compileWatch(watch(fields)).trigger, offered.slice(turn)),
      );
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test('a check costs by what fires, not by what is installed', async () => {
  const { add, offer } = grouped();
  const woken = [];
  for (const limit of range(1, 1_000)) {
    const run = add({ when: `> ${limit}` });
    const observe = run.observe.bind(run);
    run.observe = (reading) => {
      woken.push(limit);
      observe(reading);
    };
  }
  await offer(valued(0));

  woken.length = 0;
  await offer(valued(0.5));
  await offer(valued(3.5));
  expect(woken).toEqual([1, 2, 3]);
});

test('a CQ that comes during a read is not judged by it, since its last executor may know better', async () => {
  const { group, events, add, offer } = grouped();
  group.startRead();
  const run = add({ when: '> 5' });

  group.offer(valued(9), 0, true);
  await offer(valued(1));
  expect(events.get(run)).toEqual([]);
});
