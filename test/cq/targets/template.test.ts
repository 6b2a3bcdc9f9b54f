import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fillTemplate, parseTemplate } from '../../../src/cq/targets/template.ts';

const fill = (source, fields) => fillTemplate(parseTemplate(source), fields);

describe('a template', () => {
  it.each([
    ['{{ name }} is {{value}}{{diff}}', { name: 'a', value: 0 }, 'a is 0'],
    ['{{value.price}} {{rows.0.id}}', { value: { price: 1.5 }, rows: [{ id: 'x' }] }, '1.5 x'],
    ['<{{value.constructor}}{{value.a.b}}>', { value: {} }, '<>'],
    ['{{value}}', { value: ['a', { b: 1 }] }, 'a\n{"b":1}'],
    ['{{value}}', { value: '{{name}} $&', name: 'a' }, '{{name}} $&'],
    ['[{{kind}}] "{{value}}"', { kind: 'fired', value: '"' }, '[fired] """'],
    ['{"a":{"b":{{value}}},"c":{{diff}}}', { value: [1] }, '{"a":{"b":[1]},"c":null}'],
  ])('%s is filled', (source, fields, text) => {
    expect(fill(source, fields)).toBe(text);
  });

  it('in JSON keeps its shape, whatever the value', () => {
    const source = '[{"text": "say \\"{{name}}\\" \\\\", "raw": {{value}}}]';

    fc.assert(
      fc.property(fc.string({ unit: 'binary-ascii' }), fc.jsonValue(), (name, value) => {
        const expected = JSON.stringify([{ text: `say "${name}" \\`, raw: value }]);
        expect(JSON.stringify(JSON.parse(fill(source, { name, value })))).toBe(expected);
      }),
      { seed: 1 },
    );
  });

  it.each([
    ['Now {{valeu}}', 4, 'unknown field "valeu" at character 5; the fields are id,'],
    ['{{name}} {{value', 9, 'no }} closes'],
    ['{{name.first}}', 0, 'a part of name'],
    ['a {{value..b}}', 2, 'malformed path'],
    ['{text: "{{name}}"}', 0, 'not valid JSON'],
    ['{"a": "\\{{name}}"}', 0, 'not valid JSON'],
    [' ', 0, 'empty'],
    ['{{id}}'.repeat(65), 0, 'too long'],
  ])('%s is refused at %i', (source, offset, cause) => {
    expect(() => parseTemplate(source)).toThrow(
      expect.objectContaining({ code: 'invalid', offset, message: expect.stringContaining(cause) }),
    );
  });
});
