// Checking what other peers send.
import { expect, test } from 'vitest';
import { z } from 'zod';
import { validate } from '../../src/runtime/validation.ts';

const schema = z.object({ from: z.object({ donation: z.int() }) });

test("good data is not copied, so a newer peer's fields survive", () => {
  const data = { from: { donation: 3, novelty: true } };
  expect(validate(schema, data, 'hello')).toBe(data);
});

test('bad data is refused, naming the message and the field', () => {
  expect(() => validate(schema, { from: { donation: 'many' } }, 'hello')).toThrow(
    /malformed "hello" message \(from\.donation: /,
  );
});
