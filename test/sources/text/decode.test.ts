import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { decode } from '../../../src/sources/text/decode.ts';

const decodeText = (bytes, options = {}) => decode(bytes, options).text;

const TEXT = 'Café: 5 €';
const RUSSIAN = 'Цена: 5';

test.each(['utf-8', 'utf-16le', 'utf-16be', 'utf-32le'])(
  'a byte-order mark of %s beats the header',
  (name) => {
    const bytes = iconv.encode(TEXT, name, { addBOM: true });
    expect(decodeText(bytes, { contentType: 'text/plain; charset=koi8-r' })).toBe(TEXT);
  },
);

test.each(['utf-8', 'utf-16le', 'utf-16be', 'windows-1252'])(
  'reads %s with nothing to name it',
  (name) => {
    expect(decode(iconv.encode(TEXT, name), {})).toEqual({
      text: TEXT,
      guessed: name === 'windows-1252',
    });
  },
);

test('the override beats the header, and the header beats the declaration', () => {
  const page = `<meta charset=koi8-r>${RUSSIAN}`;
  const bytes = iconv.encode(page, 'windows-1251');

  expect(decodeText(bytes, { charset: 'cp1251', contentType: 'text/html; charset=gbk' })).toBe(
    page,
  );
  expect(decodeText(bytes, { contentType: 'text/html;charset="Windows-1251"' })).toBe(page);
});

test.each([
  '<?xml version="1.0" encoding="windows-1251"?><a>',
  '<!-- <meta charset=gbk> --><meta charset="windows-1251">',
  '<meta http-equiv="Content-Type" content="text/html; charset=windows-1251">',
])('follows the declaration %s', (start) => {
  const bytes = iconv.encode(start + RUSSIAN, 'windows-1251');
  expect(decodeText(bytes, { contentType: 'text/html; charset=nonsense' })).toBe(start + RUSSIAN);
});

test('ISO-8859-1 means windows-1252, as it does to browsers', () => {
  const bytes = iconv.encode(TEXT, 'windows-1252');
  expect(decodeText(bytes, { contentType: 'text/html; charset=ISO-8859-1' })).toBe(TEXT);
});

test('a code page that claims to be UTF-8 is read as a guess, but one bad byte is not a code page', () => {
  const contentType = 'text/html; charset=utf-8';
  const damaged = Buffer.concat([Buffer.from(TEXT), Buffer.from([0xff])]);

  expect(decode(iconv.encode(TEXT, 'windows-1252'), { contentType })).toEqual({
    text: TEXT,
    guessed: true,
  });
  expect(decodeText(damaged, { contentType })).toBe(`${TEXT}\ufffd`);
});

test('an unknown override is refused by name', () => {
  expect(() => decodeText(Buffer.from('a'), { charset: 'klingon' })).toThrow(
    '"klingon" is not a known',
  );
});
