// A notification's id and size.
import { expect, test } from 'vitest';
import { compose } from '../../src/notify/compose.ts';
import { NOTIFICATION_VALUE_MAX_CHARACTERS } from '../../src/notify/limits.ts';
import { range, watch } from '../support/simulation.ts';

const terms = { definition: watch(), generation: 0, createdAt: 0, since: '1', paused: false };
const event = { kind: 'fired', previous: 10, value: 11 };

test('two executors give one change the same id, whatever their clocks and query answers', () => {
  const here = compose('cq', terms, 1, { ...event, result: 'a' }, 1_000);
  const there = compose('cq', terms, 1, { ...event, result: 'b' }, 9_000);
  expect(here.id).toBe(there.id);
});

test('any other change, or the same one again, has another id', () => {
  const notifications = [
    compose('cq', terms, 1, event, 0),
    compose('other', terms, 1, event, 0),
    compose('cq', terms, 2, event, 0),
    compose('cq', terms, 1, { ...event, kind: 'cleared' }, 0),
    compose('cq', terms, 1, { ...event, value: 12 }, 0),
    compose('cq', terms, 1, { ...event, previous: 9 }, 0),
  ];
  expect(new Set(notifications.map(({ id }) => id)).size).toBe(notifications.length);
});

test('a long list is cut between members, and says so', () => {
  const whole = range(0, 50_000).map((at) => `item ${at}`);
  const { value, truncated } = compose('cq', terms, 1, { kind: 'fired', value: whole }, 0);

  expect(truncated).toBe(true);
  expect(value.at(-1)).toBe(whole[value.length - 1]);
  expect(JSON.stringify(value).length).toBeLessThanOrEqual(NOTIFICATION_VALUE_MAX_CHARACTERS);
  expect(compose('cq', terms, 1, event, 0).truncated).toBeUndefined();
});

test('a long text is not cut inside a character', () => {
  const long = { kind: 'fired', value: '🙂'.repeat(NOTIFICATION_VALUE_MAX_CHARACTERS) };
  expect(compose('cq', terms, 1, long, 0).value.slice(-3)).toBe('🙂…');
});
