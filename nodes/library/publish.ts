// Publishes a program's own objects as rows.
import { publishedNameOf } from '../../src/cq/stream/stream-source.ts';
import { PUBLISHED_ROW_MAX_CHARS } from '../../src/monitors/streams/limits.ts';
import { messageOf, PeercqError } from '../../src/runtime/errors.ts';
import { parseJsonRow } from '../../src/sources/rows/json-rows.ts';
import type { ValueObject } from '../../src/values/value.ts';
import type { Client } from '../client/client.ts';
import { Publisher } from '../client/publisher.ts';
import type { Published } from './types.ts';

export async function publishRows(
  peer: Pick<Client, 'publish'>,
  stream: string,
  objects: readonly object[],
): Promise<Published> {
  const publisher = new Publisher(peer, publishedNameOf(stream));
  const rows = [objects].flat().map((object, index) => {
    const row = rowOf(object);
    if (typeof row !== 'string') return row;
    throw new PeercqError('invalid', `No row was published. Row ${index + 1}: ${row}`);
  });

  await publisher.add(rows);
  await publisher.finish();
  return { rows: publisher.rows, warning: publisher.warning };
}

/** Converts through JSON, so that a Date becomes its ISO text. A string says why it is no row. */
function rowOf(object: object): ValueObject | string {
  try {
    const text = JSON.stringify(object) ?? 'undefined';
    if (text.length <= PUBLISHED_ROW_MAX_CHARS) return parseJsonRow(text);
    return `It is larger than ${PUBLISHED_ROW_MAX_CHARS / 1024}KB.`;
  } catch (error) {
    return `It cannot be written as JSON: ${messageOf(error)}.`;
  }
}
