import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readNumber } from '../../src/values/number.ts';
import { COMMON_SPELLINGS } from './spellings.ts';

test.each([
  ...COMMON_SPELLINGS,
  ['1,299', 'de-CH', 1299, false],
  ['1,299', 'pt_BR', 1.299, false],
  ['1,299', 'not a locale', 1299, true],
  ['19,99', 'en', 19.99, false],
])('reads %s (locale %s) as %s', (text, locale, number, ambiguous) => {
  expect(readNumber(text, locale)).toEqual({ number, ambiguous });
});

test.each([
  ['à partir de 1\u00a0299,99\u00a0€ TTC', 1299.99],
  ['1234,567', 1234.567],
  ['Rs.450', 450],
  ['$.99', 0.99],
  ['It costs 12.', 12],
  ['$-20', -20],
  ['EUR -1.234,50', -1234.5],
  ['–7 °C', -7],
  ['($1,200.00)', -1200],
  ['45,10-', -45.1],
  ['Reviews (45)', 45],
  ['Tea - $4', 4],
  ['10-20', 10],
  ['SKU-123', 123],
  ['Phone 15 – $799', 799],
  ['Phone 15 $799', 799],
  ['2 for 5,00 €', 5],
  ['PM2.5: 37', 37],
  ['2025-01-31 12:30: 17 left', 17],
  ['31.12.2025', null],
  ['1.2.3', null],
  ['10.0.0.1', null],
  ['1e999', null],
  ['#DIV/0!', null],
  ['٣٫٥', 3.5],
  ['1.2k stars', 1200],
  ['$3.4M', 3_400_000],
  ['2.5 million', 2_500_000],
  ['4000K', 4000],
  ['5km', 5],
  ['1.5MB', 1.5],
  ['-0', 0],
  ['', null],
])('reads %s as %s', (text, number) => {
  expect(readNumber(text)).toEqual({ number, ambiguous: false });
});

test('reads back what Intl writes, as a plain number and as a price', () => {
  const locales = 'en de fr de-CH en-IN sv pt-BR ru ja nl es it pl tr ar-EG fa he bn'.split(' ');
  const styles = [
    {},
    ...['EUR', 'USD', 'CHF'].map((currency) => ({ style: 'currency', currency })),
  ];

  fc.assert(
    fc.property(
      fc.integer({ min: -1e11, max: 1e11 }),
      fc.constantFrom(...locales),
      fc.constantFrom(...styles),
      (cents, locale, style) => {
        const text = new Intl.NumberFormat(locale, style).format(cents / 100);
        expect(readNumber(text, locale).number, text).toBe(cents / 100);
      },
    ),
    { seed: 1, numRuns: 2000 },
  );
});
