// Arithmetic and number functions. What has no answer, such as 1 / 0, is NULL.

import { readNumber } from '../../values/number.ts';
import { instantOf } from '../../values/time.ts';
import type { Value } from '../../values/value.ts';
import { asNumber, asText, finite } from '../../values/value.ts';
import { binary, numeric, type Scalar, unary, variadic } from './scalar.ts';

function arithmetic(apply: (a: number, b: number) => number): Scalar {
  return binary((left, right) => {
    const a = asNumber(left);
    const b = asNumber(right);
    return a === null || b === null ? null : finite(apply(a, b));
  });
}

function mathematical(apply: (x: number) => number): Scalar {
  return unary((value) => {
    const x = asNumber(value);
    return x === null ? null : finite(apply(x));
  });
}

/** Two times in text give the milliseconds between them. */
function subtract(left: Value, right: Value): Value {
  const a = asNumber(left);
  const b = asNumber(right);
  if (a !== null && b !== null) return finite(a - b);
  if (a !== null || b !== null) return null;

  const [later, earlier] = [instantOf(left), instantOf(right)];
  return later === null || earlier === null ? null : later - earlier;
}

/** Halves go away from zero. */
function round(x: number, places = 0): number {
  const scale = 10 ** Math.abs(Math.trunc(places));
  const whole = (y: number): number => Math.sign(y) * Math.round(Math.abs(y));
  return places < 0 ? whole(x / scale) * scale : whole(x * scale) / scale;
}

function toDouble(value: Value): number | null {
  if (typeof value === 'boolean') return Number(value);
  return asNumber(typeof value === 'string' ? value.trim() : value);
}

export const NUMBERS: Readonly<Record<string, Scalar>> = {
  '+': arithmetic((a, b) => a + b),
  '-': binary(subtract),
  '*': arithmetic((a, b) => a * b),
  '/': arithmetic((a, b) => a / b),
  '%': arithmetic((a, b) => a % b),
  negate: mathematical((x) => -x),
  abs: mathematical(Math.abs),
  ceil: mathematical(Math.ceil),
  floor: mathematical(Math.floor),
  trunc: mathematical(Math.trunc),
  sign: mathematical(Math.sign),
  sqrt: mathematical(Math.sqrt),
  exp: mathematical(Math.exp),
  ln: mathematical(Math.log),
  log10: mathematical(Math.log10),
  log2: mathematical(Math.log2),
  sin: mathematical(Math.sin),
  cos: mathematical(Math.cos),
  tan: mathematical(Math.tan),
  asin: mathematical(Math.asin),
  acos: mathematical(Math.acos),
  atan: mathematical(Math.atan),
  radians: mathematical((x) => (x * Math.PI) / 180),
  degrees: mathematical((x) => (x * 180) / Math.PI),
  atan2: arithmetic((y, x) => Math.atan2(y + 0, x + 0)),
  power: arithmetic((x, y) => x ** y),
  pi: numeric(0, 0, () => Math.PI),
  round: numeric(1, 2, round),
  to_number: variadic(1, 2, ([value = null, locale = null]) =>
    typeof value === 'string'
      ? readNumber(value, asText(locale) ?? undefined).number
      : asNumber(value),
  ),
  'as double': unary(toDouble),
  'as integer': unary((value) => {
    const x = toDouble(value);
    return x === null ? null : finite(round(x));
  }),
};
