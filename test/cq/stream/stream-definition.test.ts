import { describe, expect, it } from 'vitest';
import { parseCqFile } from '../../../nodes/files/cq-file.ts';
import { TextFile } from '../../../nodes/files/text-file.ts';
import {
  definitionSchema,
  isStream,
  parseDefinition,
  parseWithEnvironment,
} from '../../../src/cq/definition.ts';
import { redact, scrub } from '../../../src/cq/signing/secrets.ts';
import { compileStream, timeOfRow } from '../../../src/cq/stream/stream-query.ts';

const over = (stream, rest = {}) => ({ streams: { s: stream }, sql: 'SELECT * FROM s', ...rest });
const compiled = (cq) => compileStream(parseDefinition(cq));
const inputOf = (stream) => compiled(over(stream)).inputs[0];

const PAID = {
  name: 'paid-orders',
  streams: {
    Orders: { source: 'stream:orders', time: 'ts', lateness: '5s' },
    payments: { source: 'mqtt://broker/payments', time: 'ts', 'time-unit': 'us', idle: '10s' },
  },
  sql: 'SELECT o.id, p.amount FROM orders [RANGE 5m] o JOIN payments [RANGE 5m] p ON o.id = p.order_id',
  memory: '32MB',
  overflow: 'fail',
  notify: ['https://example.com/hook'],
  stop: '90d',
};

describe('a stream definition', () => {
  it('passes through parsing and the wire unchanged', () => {
    for (const cq of [PAID, over('tcp://db:5432'), over('https://example.com/events')]) {
      const definition = parseDefinition(cq);
      expect(isStream(definition)).toBe(true);
      expect(parseDefinition(definition)).toStrictEqual(definition);
      expect(definitionSchema.parse(definition)).toStrictEqual(definition);
    }
  });

  it('compiles to its inputs and settings', () => {
    expect(compiled(PAID)).toMatchObject({
      settings: { memoryBytes: 32 * 2 ** 20, overflow: 'fail' },
      stop: { afterMs: 90 * 86_400_000 },
      targets: [{ url: 'https://example.com/hook' }],
      inputs: [
        {
          name: 'Orders',
          latenessMs: 5000,
          idleMs: 60_000,
          source: { kind: 'published', stream: 'orders' },
        },
        {
          name: 'payments',
          time: { field: 'ts', unit: 'us' },
          idleMs: 10_000,
          source: { kind: 'live' },
        },
      ],
    });
    expect(compiled(over('stream:s')).settings).toMatchObject({
      memoryBytes: 64 * 2 ** 20,
      overflow: 'spill',
    });
  });

  it.each([
    ['stream:a.b', 'published'],
    ['mqtts://broker/a/+/#', 'live'],
    [{ source: 'wss://example.com/', headers: { 'X-Key': 'k' } }, 'live'],
    [{ source: 'https://example.com/', body: { topics: ['a'] } }, 'live'],
    [{ source: 'https://example.com/', item: 'css:li' }, 'polled'],
    [{ source: 'https://example.com/', every: '5s' }, 'polled'],
    ['tcp://db:5432', 'polled'],
  ])('reads %j as a %s source', (stream, kind) => {
    expect(inputOf(stream).source.kind).toBe(kind);
  });

  it('gives inputs one key just when they give the same rows', () => {
    const { key } = inputOf('mqtt://broker/a/#');
    expect(key).toMatch(/^[0-9a-f]{32}$/);
    expect(inputOf({ source: 'MQTT://Broker:1883/a/%23', lateness: '1s' }).key).toBe(key);

    const page = { source: 'https://example.com/', every: '5s' };
    const others = [
      'mqtt://broker/a/',
      'mqtt://me:pw@broker/a/#',
      { source: 'mqtt://broker/a/#', time: 't' },
      page,
      { ...page, every: '6s' },
      { ...page, item: 'feed' },
    ];
    expect(new Set([key, ...others.map((stream) => inputOf(stream).key)]).size).toBe(
      others.length + 1,
    );
  });

  it('keeps its basis until saved state would no longer fit', () => {
    const basisOf = (changes) => compiled({ ...PAID, ...changes }).basis;
    expect(basisOf({ memory: '1GB', notify: [], stop: null })).toBe(basisOf({}));
    expect(basisOf({ sql: PAID.sql.replace('5m', '6m') })).not.toBe(basisOf({}));
    expect(basisOf({ streams: { ...PAID.streams, payments: 'stream:payments' } })).not.toBe(
      basisOf({}),
    );
  });

  it('gets the same name each time that it is posted without one', () => {
    const nameOf = (changes) => parseDefinition({ ...PAID, name: null, ...changes }).name;
    expect(nameOf({})).toMatch(/^orders-payments-[a-z\d]{8}$/);
    expect(nameOf({ memory: '1GB' })).toBe(nameOf({}));
    expect(nameOf({ sql: 'SELECT * FROM orders' })).not.toBe(nameOf({}));
  });

  it.each([
    [{ streams: { s: 'stream:s' } }, /sql is missing/],
    [{ sql: 'SELECT * FROM s' }, /No stream is given/],
    [over({ time: 't' }), /^streams.s: The field source is missing/],
    [over('orders.csv'), /^streams.s: A source is stream:NAME.*use publish/],
    [over('stream:a b'), /A stream's name is/],
    [over('mqtt://broker'), /no topic/],
    [over('mqtt://broker/a/#/b'), /not a valid topic/],
    [over('mqtt://me:***@broker/a'), /Put the secret back/],
    [over({ source: 'stream:s', every: '1s' }), /^streams.s.every: A published stream takes no/],
    [over({ source: 'https://example.com/', locale: 'de' }), /add item and every/],
    [over({ source: 'stream:s', lateness: '5' }), /^streams.s.lateness: .*not a duration/],
    [over({ source: 'stream:s', latness: '5s' }), /Did you mean "lateness"/],
    [over({ source: 'stream:s', 'time-unit': 's' }), /needs time/],
    [over('stream:s', { overflow: 'drop' }), /^overflow: .*spill, shed or fail/],
    [over('stream:s', { when: 'changes' }), /^when: There is no such field/],
    [over('stream:s', { sql: `SELECT * FROM s WHERE k = '\${KEY}'` }), /cannot hold a placeholder/],
    [{ source: 'mqtt://broker/a' }, /Post a stream query/],
  ])('refuses %j', (cq, message) => {
    expect(() => parseDefinition(cq)).toThrow(message);
  });

  it('places a mistake inside the SQL by its line and column in the file', () => {
    const text = 'streams:\n  orders: stream:orders\nsql: |\n  SELECT id\n  FROM ordres\n';
    expect(() => parseCqFile(new TextFile('cq.yaml', Buffer.from(text)), {})).toThrow(
      /^cq.yaml:5:8: .*Did you mean orders/,
    );
  });

  it('hides the secrets of every stream, and runs with them', () => {
    const streams = {
      s: `mqtt://meter:\${PASSWORD}@broker/a`,
      t: {
        source: 'wss://example.com/?token=tok-123456',
        headers: { Authorization: 'Bearer key-123456' },
      },
    };
    const definition = parseWithEnvironment(
      { streams, sql: 'SELECT * FROM s' },
      { PASSWORD: 'hunter-2' },
    );

    expect(JSON.stringify(redact(definition))).not.toMatch(/hunter-2|123456/);
    expect(scrub('hunter-2 tok-123456 key-123456', definition)).toBe('*** *** ***');
    expect(compileStream(definition).inputs[0].source.request.url).toBe(
      'mqtt://meter:hunter-2@broker/a',
    );
  });
});

it.each([
  [{ ts: '2024-01-31T00:00:01Z' }, {}, Date.UTC(2024, 0, 31, 0, 0, 1)],
  [{ TS: 1_700_000_000 }, {}, 1_700_000_000_000],
  [{ ts: 5 }, { unit: 's' }, 5000],
  [{ at: { ts: 5 } }, { field: 'at.ts' }, 5],
  [{ ts: '31/01/2024' }, {}, Date.UTC(2024, 0, 31)],
  [{ ts: '01/02/2024' }, { dateOrder: 'dmy' }, Date.UTC(2024, 1, 1)],
  [{ ts: '01/02/2024' }, {}, undefined],
  [{ ts: '31/01/2024' }, { dateOrder: 'mdy' }, undefined],
  [{ ts: 'soon' }, {}, undefined],
  [{}, {}, undefined],
])('the time of %j under %j is %s', (row, format, time) => {
  expect(timeOfRow(row, { field: 'ts', ...format })).toBe(time);
});
