// Turns one message of a live source into rows.
import { isUtf8 } from 'node:buffer';
import type { Value, ValueObject } from '../../values/value.ts';
import { isObject } from '../../values/value.ts';
import { parseJson, parseJsonRow } from '../rows/json-rows.ts';
import { MESSAGE_MAX_BYTES } from './limits.ts';

const utf8 = new TextDecoder();

/**
 * A message is a JSON object, an array, JSON Lines, or a bare value such as 21.5 or ON. Gives
 * each row, or in its place the reason why it is malformed.
 */
export function rowsOfMessage(payload: string | Uint8Array): (ValueObject | string)[] {
  if (Buffer.byteLength(payload) > MESSAGE_MAX_BYTES) {
    return [`A message is larger than ${MESSAGE_MAX_BYTES / 2 ** 20}MB.`];
  }
  if (typeof payload !== 'string' && !isUtf8(payload)) return ['A message is not UTF-8 text.'];

  const text = (typeof payload === 'string' ? payload : utf8.decode(payload)).trim();
  if (text === '') return [];

  const parsed = parseJson(text);
  if (typeof parsed !== 'string') {
    const { value } = parsed;
    return Array.isArray(value) ? value.map(rowOf) : [rowOf(value)];
  }
  if (!/^[[{]/.test(text)) return [{ value: text }];

  // A broken object that spans lines is one fault, not one for each line.
  const lines = text
    .split('\n')
    .flatMap((line) => (line.trim() ? [parseJsonRow(line.trim())] : []));
  return lines.some((line) => typeof line !== 'string') ? lines : [parsed];
}

function rowOf(value: Value): ValueObject {
  return isObject(value) ? value : { value };
}
