// The soak's judges: each must fail on the fault that it is there to find.
import { describe, expect, it } from 'vitest';
import { Audit } from '../../bench/soak/audit.ts';
import { levelsOf } from '../../bench/soak/levels.ts';

describe('the audit', () => {
  const counters = { served: [new Set([0, 1, 2, 3])], countOf: () => 3 };
  const watches = [
    { name: 'busy', source: 0 },
    { name: 'patient', source: 0, threshold: 3 },
  ];
  const rise = (value) => ({
    id: `${value}`,
    name: 'busy',
    kind: 'fired',
    previous: value - 1,
    value,
  });
  const last = { id: 'last', name: 'patient', kind: 'fired', value: 3 };
  const whole = [rise(1), rise(2), rise(3), last];

  it.each([
    ['all that is owed', whole, {}],
    ['a missing rise', [rise(1), rise(3), last], { lost: 1 }],
    ['a threshold that stays silent', whole.slice(0, 3), { lost: 1 }],
    ['a jump', [rise(1), { ...rise(3), previous: 1 }, last], { lost: 1, wrong: 1 }],
    ['a repeat', [...whole, rise(2)], { repeated: 1 }],
    ['a second id', [...whole, { ...rise(3), id: 'other' }], { wrong: 1 }],
    ['a wrong order', [rise(2), rise(1), rise(3), last], { wrong: 1 }],
    ['a count that was never served', [...whole, rise(4)], { wrong: 1 }],
    ['a threshold that fires early', [{ ...last, value: 2 }, ...whole], { wrong: 1 }],
    ['another kind', [...whole, { id: 'f', name: 'busy', kind: 'failing' }], { wrong: 1 }],
  ])('judges %s', (_what, heard, faults) => {
    const audit = new Audit(counters, watches);
    for (const notification of heard) audit.hear(notification);

    expect(audit.verdict()).toMatchObject({ owed: 4, lost: 0, repeated: 0, wrong: 0, ...faults });
  });
});

describe('the rule for levelling off', () => {
  const FLAT = { memoryMb: 200, diskMb: 100, openFiles: 40 };

  function isLevel(holdingAt) {
    const samples = Array.from({ length: 150 }, (_, at) => ({
      progress: (at + 1) / 150,
      holdings: [0, 1, 2, 3, 4].map((peer) => ({ ...FLAT, ...holdingAt((at + 1) / 10, peer) })),
    }));
    return levelsOf(samples).isLevel;
  }

  it('passes a store that is full by the seventh minute', () => {
    expect(isLevel((minute) => ({ diskMb: 20 * Math.min(minute, 7) }))).toBe(true);
  });

  it('fails a store that goes on filling', () => {
    expect(isLevel((minute) => ({ diskMb: 100 + 2 * minute }))).toBe(false);
  });

  it('fails a leak that only the peer that is never killed shows', () => {
    expect(isLevel((minute, peer) => (peer ? {} : { memoryMb: 200 + 4 * minute }))).toBe(false);
    expect(isLevel((minute, peer) => (peer ? {} : { openFiles: 40 + 2 * minute }))).toBe(false);
  });

  it('fails without samples', () => {
    expect(levelsOf([]).isLevel).toBe(false);
  });
});
