import { describe, expect, test } from 'vitest';
import { DEPARTED_MAX_MEMBERS } from '../../../src/cq/limits.ts';
import { compileTrigger, triggerStateSchema } from '../../../src/cq/watch/trigger.ts';
import { readNumber } from '../../../src/values/number.ts';

const FAILED = { kind: 'failed', reason: 'HTTP 500' };
const EMPTY = { kind: 'empty', reason: 'Nothing matched' };

function readingOf(value) {
  if (value === FAILED || value === EMPTY) return value;
  const number = typeof value === 'object' ? null : readNumber(String(value)).number;
  return { kind: 'value', value, number: typeof value === 'number' ? value : number };
}

/** Judges a value a second. Each judgement starts from stored state, as after a failover. */
function watching(fields) {
  const run = {
    events: [],
    writes: 0,
    state: undefined,
    nowMs: 0,
    edit(edited) {
      run.trigger = compileTrigger(typeof edited === 'string' ? { when: edited } : edited);
      return run;
    },
    /** A letter for each value: Fired, Cleared, ? for unreadable, or a dot. */
    sees: (...values) => values.map(judge).join(''),
  };

  function judge(value) {
    run.nowMs += 1000;
    const judgement = run.trigger.judge(run.state, readingOf(value), run.nowMs);
    if (judgement.kind === 'unreadable') return '?';

    if (judgement.state !== run.state) run.writes++;
    run.state = triggerStateSchema.parse(JSON.parse(JSON.stringify(judgement.state)));
    expect(run.state).toStrictEqual(judgement.state);

    if (judgement.event) run.events.push(judgement.event);
    return judgement.event?.kind[0].toUpperCase() ?? '.';
  }
  return run.edit(fields);
}

describe('changes', () => {
  test('fires with both values, and errors never touch the baseline', () => {
    const run = watching('changes');
    expect(run.sees('a', FAILED, EMPTY, 'a', 'b', 'b')).toBe('.??.F.');
    expect(run.events).toEqual([{ kind: 'fired', value: 'b', previous: 'a' }]);
    expect(run.writes).toBe(2);
  });

  test.each([
    ['2879.2', '2879.20'],
    ['5', '5.00'],
    [5, '5.0'],
    ['$1,299', '$1299.00'],
    ['Now 1 299,50 kr', 'Now 1299,5 kr'],
    ['USD19.90', 'USD19.9'],
    ['19,90 € or 5.50 a month', '19,9 € or 5.5 a month'],
    [
      ['1.50', '2'],
      ['1.5', '2.0'],
    ],
    [
      { a: 1, b: 2 },
      { b: 2, a: 1 },
    ],
  ])('%j and %j are the same', (a, b) => expect(watching('changes').sees(a, b, a)).toBe('...'));

  test.each([
    ['$5', '€5'],
    ['5 in stock', '5 on order'],
    ['5', '-5'],
    ['5k', '5m'],
    ['1.10', '1.1.0'],
    ['v1.1', 'v1.10'],
    ['Version 1.1', 'Version 1.10'],
    ['tool-1.1', 'tool-1.10'],
    ['10.0.0.1', '10.0.0.10'],
    ['12345678901234567890', '12345678901234567891'],
    ['01234', '1234'],
    ['10', '100'],
    ['1.200', '1.2 '],
    ['5 of 10', '5 of 11'],
    ['a,5,10\nb,1,2', 'a,5,1\nb,1,2'],
    [
      ['a', 'b'],
      ['b', 'a'],
    ],
    [null, 'null'],
  ])('%j and %j differ', (a, b) => expect(watching('changes').sees(a, b, a)).toBe('.FF'));

  test('a feed that only reorders has not changed, but an edited entry has', () => {
    const [a, b] = [
      { id: 'a', title: 'A' },
      { id: 'b', title: 'B' },
    ];
    const run = watching({ when: 'changes', isUnordered: true });
    expect(run.sees([a, b], [b, a], [a, { ...b, title: 'B!' }])).toBe('..F');
  });

  test('a hold passes over a change that reverts', () => {
    expect(watching('changes for 3 checks').sees(...'abbabbbb')).toBe('......F.');
  });

  test('a change during the cooldown is reported after it', () => {
    const run = watching({ when: 'changes', cooldown: '4s' });
    expect(run.sees(...'abcdddd')).toBe('.F...F.');
    expect(run.events[1]).toEqual({ kind: 'fired', value: 'd', previous: 'b' });
    expect(run.writes).toBe(4);
  });

  test('of a huge value it keeps a digest', () => {
    const run = watching('changes');
    const page = 'word '.repeat(60_000);
    expect(run.sees(page, page, `${page}!`)).toBe('..F');
    expect(JSON.stringify(run.state).length).toBeLessThan(100);
  });
});

describe('moves', () => {
  test.each([
    ['increases by 5%', [100, 103, 105, 109, 110.25], '..F.F'],
    ['increases by 5%', [100, 50, 60, 105], '...F'],
    ['increases by 5%', [1.1, 1.1549, 1.155], '..F'],
    ['increases by 0.2', [0.1, 0.3], '.F'],
    ['decreases by 10%', [-100, -90, -109, -110], '...F'],
    ['increases by 10%', [-100, -110, -90], '..F'],
    ['changes by 50%', [0, 0, 0.001, 0], '..FF'],
    ['decreases by 5%', [0, 1, -1], '..F'],
    ['changes by 2', [5, 6, 7, 6, 5], '..F.F'],
    ['increases by 1', [1e20, 1e20], '..'],
    ['increases by 1', ['Sold out', 5, EMPTY, FAILED, 6], '?.??F'],
    ['increases by 5 for 2 checks', [0, 9, 0, 9, 9], '....F'],
  ])('%s on %j', (when, values, told) => expect(watching(when).sees(...values)).toBe(told));

  test('every exact 5% of a price in cents counts, and a cent less does not', () => {
    const trigger = compileTrigger({ when: 'changes by 5%' });
    for (let cents = 20; cents < 100_000; cents += 20) {
      const { state } = trigger.judge(undefined, readingOf(cents / 100), 0);
      const fires = (move) => 'event' in trigger.judge(state, readingOf((cents + move) / 100), 0);
      const step = cents / 20;
      expect([step, -step, step - 1, 1 - step].map(fires).join()).toBe('true,true,false,false');
    }
  });
});

describe('predicates', () => {
  test.each([
    ['> 100', [150, 160, 100, 90, 101], 'F.C.F'],
    ['!= 200', [200, 500, 503, 200], '.F.C'],
    ['> 1 and < 5 or = 9', [0, 3, 7, 9], '.FCF'],
    ['not (< 1 or > 5)', [0, 3, 7], '.FC'],
    ['= "down"', ['up', 'down', 'downtown'], '.FC'],
    ['contains "say \\"hi\\""', ['say hi', 'I say "hi"'], '.F'],
    ['matches "^\\d+ left$"', ['none', ['none', '3 left']], '.F'],
    ['not contains "Sold out"', ['Sold out', EMPTY, FAILED, 'Buy'], '.??F'],
    ['< 10 or contains "free"', ['$20', 'free', 'Sold out', '$20'], '.F?C'],
    ['exists', [EMPTY, FAILED, 'Buy', EMPTY], '.?FC'],
    ['exists and contains "Buy"', [EMPTY, 'Soon', 'Buy', EMPTY], '..FC'],
    ['not exists', ['Sold out', EMPTY], '.F'],
    ['> 5 for 2 checks', [9, 1, 9, 9, 1, 9, 1, 1], '...F...C'],
    ['> 5 for 2s', [9, 9, 9, 1, 1, 1], '..F..C'],
  ])('%s on %j', (when, values, told) => expect(watching(when).sees(...values)).toBe(told));

  test.each([
    ['> 100', '5', [101, 99, 101, 96, 95, 100, 101], 'F...C.F'],
    ['< -100', '10%', [-101, -91, -90], 'F.C'],
    ['not > 100', '5', [100, 105, 106, 101], 'F.C.'],
    ['> 0.3', '0.1', [0.4, 0.2], 'FC'],
  ])('%s with rearm %s on %j', (when, rearm, values, told) => {
    expect(watching({ when, rearm }).sees(...values)).toBe(told);
  });

  test('a cooldown holds back the next firing, never the all-clear', () => {
    expect(watching({ when: '> 5', cooldown: '6s' }).sees(9, 1, 9, 1, 9, 9, 9)).toBe('FC....F');
  });

  test('values on one side of the threshold write nothing', () => {
    const run = watching('> 100');
    run.sees(1, 2, 3, 4, 101, 102, 103);
    expect(run.writes).toBe(2);
    expect(run.trigger.wake(run.state)).toEqual({ below: 100, above: Infinity });
  });

  test('says what it found where it needs a number', () => {
    const reasonFor = (value) =>
      compileTrigger({ when: '> 1' }).judge(undefined, readingOf(value), 0).reason;
    expect(reasonFor('Sold out')).toMatch(/needs a number.*"Sold out"/);
    expect(reasonFor(['1', '2'])).toMatch(/list of 2/);
  });
});

describe('new items', () => {
  const entries = (from, count) =>
    Array.from({ length: count }, (_, at) => ({ id: `${from + at}` }));

  test('an empty list is a value, and one value is a list', () => {
    const run = watching('new items');
    expect(run.sees(EMPTY, 'a', ['a', 'b', 'b'], FAILED, EMPTY, ['b', 'a'])).toBe('.FF?..');
    expect(run.events.map(({ value }) => value)).toEqual([['a'], ['b']]);
  });

  test('a feed of 2,000 that reorders writes nothing, and one more gives exactly that one', () => {
    const run = watching('new items');
    const feed = entries(0, 2000);
    const edited = feed.map((entry) => ({ ...entry, title: 'Edited' })).reverse();

    expect(run.sees(feed, edited, edited.toSpliced(700, 0, { id: 'new' }))).toBe('..F');
    expect(run.events[0].value).toEqual([{ id: 'new' }]);
    expect(run.writes).toBe(2);
  });

  test('never forgets a member that is still listed', () => {
    const feed = entries(0, 3 * DEPARTED_MAX_MEMBERS);
    expect(watching('new items').sees(feed, [...feed, 'x'], [...feed, 'x'])).toBe('.F.');
  });

  test('forgets departed members by when they were last seen', () => {
    const run = watching('new items');
    const crowd = entries(0, DEPARTED_MAX_MEMBERS - 1);

    expect(run.sees(['first'], ['second'], ['first'], crowd, ['last'])).toBe('.F.FF');
    expect(run.state.departed).toHaveLength(DEPARTED_MAX_MEMBERS);
    expect(run.sees(['first', 'second'])).toBe('F');
    expect(run.events.at(-1).value).toEqual(['second']);
  });

  test('a member that comes and goes during the cooldown is reported after it', () => {
    const run = watching({ when: 'new items', cooldown: '4s' });
    expect(run.sees([], ['a'], ['b'], ['c'], [], [], [])).toBe('.F...F.');
    expect(run.events[1].value).toEqual(['b', 'c']);
  });

  test('members too large to keep through a cooldown are reported if still listed', () => {
    const run = watching({ when: 'new items', cooldown: '3s' });
    const large = ['x', 'y'].map((letter) => letter.repeat(200_000));

    expect(run.sees([], ['a'], large, large)).toBe('.F..');
    expect(run.state.deferred).toHaveLength(1);
    expect(run.sees(large)).toBe('F');
    expect(run.events[1].value).toHaveLength(2);
  });

  test('a hold counts for each member', () => {
    const run = watching('new items for 2 checks');
    expect(run.sees([], ['spam'], ['a'], ['a', 'b'], ['a', 'b'], ['spam'])).toBe('...FF.');
    expect(run.events.map(({ value }) => value)).toEqual([['a'], ['b']]);
  });
});

describe('editing the condition', () => {
  test.each([
    ['increases by 50%', [100, 108], 'increases by 10%', [110], 'F'],
    ['changes', [100], 'increases by 10%', [110], 'F'],
    ['> 500', [100, 200], 'changes', [200, 201], '.F'],
    ['> 500', [100, 200], 'increases by 10%', [200], '.'],
    ['> 100', [150], '> 200', [150, 150], 'C.'],
    ['> 100', [150], '> 120', [150, 150], 'F.'],
    ['> 100', [150], '>100 for 2 checks', [150, 150], '..'],
    ['> 100 for 3 checks', [150, 150], '> 120 for 3 checks', [150, 150, 150], '..F'],
  ])('%s on %j, then %s on %j', (before, earlier, after, later, told) => {
    const run = watching(before);
    run.sees(...earlier);
    expect(run.edit(after).sees(...later)).toBe(told);
  });

  test('any state is taken up by any trigger', () => {
    const conditions = ['changes', 'changes by 1', '> 0', 'contains "1"', 'new items'];
    for (const before of conditions) {
      for (const after of conditions.filter((other) => other !== before)) {
        const run = watching(before);
        run.sees(1);
        expect(run.edit(after).trigger.wake(run.state)).toBe('always');
        expect(run.sees(1, 1)).toMatch(/^[.F]\.$/);
      }
    }
  });
});
