import { expect, test } from 'vitest';
import { parseCondition } from '../../../src/cq/watch/condition.ts';

// ^ marks where the mistake is.
test.each([
  ['^', /Expected a condition.*ends/],
  ['^increses by 5%', /Did you mean "increases"/],
  ['increases ^5%', /"by"/],
  ['increases by ^banana', /an amount/],
  ['increases by ^0', /more than 0/],
  ['decreases by ^-5', /more than 0/],
  ['changes ^often', /"by", "for" or the end/],
  ['new ^things', /"items"/],
  ['> ^', /a number/],
  ['> ^1,299', /no grouping/],
  ['> ^1e999', /a number/],
  ['> 10^k', /"and", "or", "for"/],
  ['= ^down', /text in quotes/],
  ['contains ^sale', /text in quotes/],
  ['contains ^"sale', /never closed/],
  ['matches "ab^(c"', /regular expression/],
  ['(> 5 or < 2^', /"\)"/],
  ['> 5 ^&& < 9', /and, or, not/],
  ['changes ^and > 5', /cannot be joined/],
  ['> 5 or ^changes', /cannot be joined/],
  ['> 5 for ^3', /for 3 checks/],
  ['> 5 for ^0 checks', /for 3 checks/],
  ['> 5 for ^5m and < 9', /End the condition/],
  [`${'('.repeat(256)}^${'('.repeat(9000)}`, /at most 256/],
])('mistake %#', (marked, message) => {
  expect(() => parseCondition(marked.replace('^', ''))).toThrow(
    expect.objectContaining({
      offset: marked.indexOf('^'),
      message: expect.stringMatching(message),
    }),
  );
});

test('spacing, letter case, typography and the hold do not make another rule', () => {
  const ruleOf = (text) => parseCondition(text).rule;
  expect(ruleOf('≥$5 AND NOT Contains “x” for 1h30m')).toBe(ruleOf('>= 5 and not contains "x"'));
  expect(ruleOf('contains "X"')).not.toBe(ruleOf('contains "x"'));
});
