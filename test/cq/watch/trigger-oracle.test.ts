// Random conditions and readings, against an oracle that keeps the whole history in whole numbers.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileTrigger } from '../../../src/cq/watch/trigger.ts';

// The oracle counts in tenths, so its sums are exact. The trigger gets the same numbers as decimals.
const tenths = fc.integer({ min: -12, max: 12 });

const { formula } = fc.letrec((tie) => ({
  formula: fc.oneof(
    { maxDepth: 3 },
    fc.record({ operator: fc.constantFrom('<', '<=', '>', '>=', '=', '!='), limit: tenths }),
    fc.record({ not: tie('formula') }),
    fc.record({ joint: fc.constantFrom('and', 'or'), left: tie('formula'), right: tie('formula') }),
  ),
}));

const scenario = fc.record({
  rule: fc.oneof(
    fc.constant({ words: 'changes' }),
    fc.constant({ words: 'new items' }),
    fc.record({
      move: fc.constantFrom('increases', 'decreases', 'changes'),
      size: fc.constantFrom(1, 2, 5, 10),
      isPercent: fc.boolean(),
    }),
    { weight: 2, arbitrary: fc.record({ formula, band: fc.nat(4) }) },
  ),
  hold: fc.constantFrom({}, {}, { checks: 2 }, { checks: 3 }, { seconds: 2 }),
  cooldown: fc.constantFrom(0, 0, 4),
  runs: fc.array(fc.tuple(fc.option(tenths), fc.integer({ min: 1, max: 4 })), {
    minLength: 8,
    maxLength: 20,
  }),
});

function spell(part) {
  if (part.not) return `not (${spell(part.not)})`;
  if (part.joint) return `(${spell(part.left)}) ${part.joint} (${spell(part.right)})`;
  return `${part.operator} ${part.limit / 10}`;
}

function fieldsOf({ rule, hold, cooldown }) {
  const amount = rule.isPercent ? `${rule.size * 10}%` : rule.size / 10;
  const words = rule.words ?? (rule.move ? `${rule.move} by ${amount}` : spell(rule.formula));
  const length = hold.checks ? `${hold.checks} checks` : `${hold.seconds ?? 0}s`;
  const rearm = rule.band && /[<>]/.test(words) ? String(rule.band / 10) : undefined;
  return { when: `${words} for ${length}`, cooldown: `${cooldown}s`, rearm };
}

/** `leeway` is how far a comparison may miss and still count. */
function holds(part, n, leeway) {
  if (part.not) return !holds(part.not, n, -leeway);
  if (part.joint) {
    const sides = [part.left, part.right].map((side) => holds(side, n, leeway));
    return part.joint === 'and' ? sides.every(Boolean) : sides.some(Boolean);
  }
  const { limit } = part;
  return {
    '<': n - leeway < limit,
    '<=': n - leeway <= limit,
    '>': n + leeway > limit,
    '>=': n + leeway >= limit,
    '=': n === limit,
    '!=': n !== limit,
  }[part.operator];
}

function hasMoved({ move, size, isPercent }, from, to) {
  const distance = { increases: to - from, decreases: from - to, changes: Math.abs(to - from) }[
    move
  ];
  return distance > 0 && distance * 10 >= (isPercent ? size * Math.abs(from) : size * 10);
}

function oracle({ rule, hold, cooldown }, checks) {
  const events = [];
  const ripe = new Set([checks[0]?.n]);
  let waiting = [];

  for (const [index, { n, second }] of checks.entries()) {
    const last = events.at(-1);
    const from = (last ?? checks[0]).n;
    const isActive = Boolean(rule.formula) && last?.kind === 'fired';
    const isCool = events.every(
      (event) => event.kind !== 'fired' || second - event.second >= cooldown,
    );
    const hasHeld = (since, isCalledFor) => {
      const past = checks.slice(since, index + 1);
      const streak = past.slice(past.findLastIndex((check) => !isCalledFor(check.n)) + 1);
      return (
        streak.length >= (hold.checks ?? 1) && second - streak[0].second >= (hold.seconds ?? 0)
      );
    };

    if (rule.words === 'new items') {
      if (!ripe.has(n) && hasHeld(0, (other) => other === n)) {
        ripe.add(n);
        waiting.push(n / 10);
      }
      if (waiting.length > 0 && isCool) {
        events.push({ kind: 'fired', second, value: waiting });
        waiting = [];
      }
      continue;
    }

    const isDue = hasHeld(last ? last.index + 1 : 0, (other) => {
      if (rule.formula) return holds(rule.formula, other, isActive ? rule.band : 0) !== isActive;
      return rule.move ? hasMoved(rule, from, other) : other !== from;
    });
    if (isDue && (isActive || isCool)) {
      const previous = rule.formula ? undefined : from / 10;
      events.push({
        kind: isActive ? 'cleared' : 'fired',
        second,
        value: n / 10,
        previous,
        n,
        index,
      });
    }
  }
  return events.map(({ kind, second, value, previous }) => ({ kind, second, value, previous }));
}

test('triggers agree with the oracle, and a reading that need not wake them changes nothing', () => {
  const seen = { events: 0, 'on-change': 0, bounds: 0 };

  fc.assert(
    fc.property(scenario, (input) => {
      const trigger = compileTrigger(fieldsOf(input));
      const values = input.runs.flatMap(([n, times]) => Array(times).fill(n));
      const checks = values.map((n, second) => ({ n, second })).filter(({ n }) => n !== null);
      const events = [];
      let last = {};

      for (const { n, second } of checks) {
        const number = n / 10;
        const { state } = last;
        const wake = trigger.wake(state);
        const judged = trigger.judge(
          state,
          { kind: 'value', value: number, number },
          second * 1000,
        );

        if (
          wake === 'on-change' ? number === last.number : wake.below < number && number < wake.above
        ) {
          seen[wake === 'on-change' ? wake : 'bounds']++;
          expect(judged.state).toBe(state);
          expect(judged.event).toBeUndefined();
        }

        if (judged.event) events.push({ ...judged.event, second });
        last = { state: judged.state, number };
      }

      seen.events += events.length;
      expect(events).toEqual(oracle(input, checks));
    }),
    { seed: 2006, numRuns: 2000 },
  );

  for (const count of Object.values(seen)) expect(count).toBeGreaterThan(2000);
});
