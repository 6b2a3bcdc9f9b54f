import { describe, expect } from 'vitest';
import { parseDefinition } from '../../src/cq/definition.ts';
import { redact, scrub } from '../../src/cq/signing/secrets.ts';
import { parseStop } from '../../src/cq/stop.ts';
import { parseTarget, redactTarget } from '../../src/cq/targets/target.ts';
import { fillTemplate, parseTemplate } from '../../src/cq/targets/template.ts';
import { parseItem } from '../../src/cq/watch/item.ts';
import { parseSchedule } from '../../src/cq/watch/schedule.ts';
import { compileTrigger } from '../../src/cq/watch/trigger.ts';
import { compileWatch } from '../../src/cq/watch/watch.ts';
import { ResponseReader } from '../../src/sources/extraction/response-reader.ts';
import { formatDuration, parseDuration, parseSize } from '../../src/values/duration.ts';
import { readNumber } from '../../src/values/number.ts';
import { isoOf, readTime } from '../../src/values/time.ts';
import { fuzz } from './fuzz.ts';
import { WATCH } from './grammars.ts';

const NOW_MS = Date.UTC(2030, 2, 30, 12);
const VALUES = [1, 100, -5, 0, 'price', ['a', 'b'], { a: null }];

const BODIES = {
  css: '<ul><li><p class="price">1</p><li><a href="/a" id="id">b</a></ul>',
  xpath: '<ul><li><p>price</p></li><li><a href="/a">b</a></li></ul>',
  json: '{"price": 1, "a": [{"a": "price"}, {"b": 2}, 3], "b": {"a": null}}',
  csv: 'price,a,id\n1,2,5\n',
  metric: 'price{a="b"} 1\na 2\n',
};

/** What JavaScript says of a fault in a program, which the extractor would pass off as a reading. */
const PROGRAM_FAULT = /Cannot read propert|is not a function|is not iterable|call stack size/;

const textOf = (name) => (mutator) => mutator.text(WATCH, name);

function judgeValues(trigger) {
  const states = [];
  for (const [index, value] of VALUES.entries()) {
    const reading = { kind: 'value', value, number: typeof value === 'number' ? value : null };
    const { state } = trigger.judge(states.at(-1), reading, NOW_MS + index * 60_000);
    if (state) states.push(state);

    const wake = trigger.wake(states.at(-1));
    expect([wake.below, wake.above]).not.toContain(Number.NaN);
  }
}

function readOwnKindOfBody({ kind }, item) {
  const body = Buffer.from(BODIES[kind] ?? BODIES.css);
  const response = { url: 'https://example.com/', status: 200, headers: {}, body, latencyMs: 1 };

  expect(new ResponseReader(response).read({ item }).reason ?? '').not.toMatch(PROGRAM_FAULT);
}

function definitionOf(mutator) {
  const sentence = (name) => mutator.sentence(WATCH, name);
  const optional = {
    name: 'price',
    item: sentence('item'),
    when: sentence('condition'),
    every: sentence('schedule'),
    method: 'POST',
    headers: { Authorization: `Bearer \${TOKEN}`, accept: 'text/html' },
    body: '{"a": "$${b}"}',
    charset: 'latin1',
    locale: sentence('locale'),
    ignore: [sentence('pattern')],
    timeout: '5s',
    cooldown: sentence('duration'),
    stop: sentence('stop'),
    on: ['attic', 'cellar'],
    query: { source: sentence('url'), item: sentence('item') },
    notify: [
      sentence('target'),
      { url: sentence('url'), secret: 'whsec_c2VjcmV0', template: sentence('template') },
    ],
  };
  const chosen = Object.entries(optional).filter(() => mutator.below(3) === 0);
  const source = mutator.pick([
    sentence('url'),
    'tcp://example.com:22',
    `https://example.com/\${TOKEN}`,
  ]);
  return { source, secrets: { TOKEN: 's3cret' }, ...Object.fromEntries(chosen) };
}

describe('any text gives a result or a clear error', () => {
  fuzz('as a condition', {
    generate: textOf('condition'),
    read: (when) => compileTrigger({ when }),
    use: judgeValues,
  });

  fuzz('as a band', {
    generate: textOf('amount'),
    read: (rearm) => compileTrigger({ when: '> 5', rearm }),
    use: judgeValues,
  });

  fuzz('as an item', { generate: textOf('item'), read: parseItem, use: readOwnKindOfBody });

  fuzz('as a duration', {
    generate: textOf('duration'),
    read: parseDuration,
    use: (ms) => expect(parseDuration(formatDuration(ms))).toBe(ms),
  });

  fuzz('as a size', {
    generate: textOf('size'),
    read: parseSize,
    use: (bytes) => expect(Number.isSafeInteger(bytes) && bytes >= 0).toBe(true),
  });

  fuzz('as a schedule', {
    cases: 300,
    generate: textOf('schedule'),
    read: (every) => parseSchedule(every),
    use: (schedule) => expect(schedule.next(NOW_MS, 0.5)).toBeGreaterThan(NOW_MS),
  });

  fuzz('as a stop condition', {
    generate: textOf('stop'),
    read: parseStop,
    use: (stop) => expect(Object.values(stop).map(Number.isSafeInteger)).toEqual([true]),
  });

  fuzz('as a template', {
    generate: textOf('template'),
    read: parseTemplate,
    use: (template) => {
      const filled = fillTemplate(template, {
        name: '"\\\n',
        value: { a: '"}' },
        rows: [{ id: 1 }],
        time: '',
      });
      if (template.format === 'json') JSON.parse(filled);
    },
  });

  fuzz('as a target', {
    generate: textOf('target'),
    read: (url) => redactTarget({ url }) && parseTarget({ url }),
    use: ({ url }) => expect(url.protocol).toMatch(/^(https?|mqtts?|mailto):$/),
  });

  fuzz('as a number', {
    generate: (mutator) => [mutator.text(WATCH, 'amountInText'), mutator.text(WATCH, 'locale')],
    read: ([text, locale]) => readNumber(text, locale),
    use: ({ number }) => expect(number === null || Number.isFinite(number)).toBe(true),
  });

  fuzz('as a time', {
    generate: textOf('time'),
    read: (text) => readTime(text),
    use: (time) => typeof time === 'number' && expect(isoOf(time)).toBeTypeOf('string'),
  });
});

describe('any data gives a result or a clear error', () => {
  fuzz('as a definition', {
    generate: (mutator) => mutator.damageData(definitionOf(mutator)),
    read: parseDefinition,
    use: (definition) => {
      expect(parseDefinition(JSON.parse(JSON.stringify(definition)))).toEqual(definition);
      judgeValues(compileWatch(definition).trigger);
      scrub('It failed.', definition);
      expect(redact(definition).secrets?.TOKEN).not.toBe('s3cret');
    },
  });
});
