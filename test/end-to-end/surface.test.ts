// Everything that users' scripts and programs may rely on, as one listing: surface.txt.
// A line that is added is a new promise, and one that changes breaks a promise. After a
// deliberate change, run this file with -u.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createProgram } from '../../nodes/cli/program.ts';
import { SETTING_NAMES, variableOf } from '../../nodes/daemon/settings/setting-names.ts';
import * as library from '../../nodes/library/index.ts';
import { callerOf } from '../support/api.ts';
import { jsonLines, peercq } from '../support/command.ts';
import { eventually, startDaemon, startOrigin, startReceiver } from '../support/daemon.ts';

const WIDTH = 100;

/** The label and its words, folded so that a diff stays readable. */
function entry(label, words) {
  const lines = [`${label}:`];
  for (const word of words) {
    if (lines.at(-1).length + word.length >= WIDTH) lines.push('   ');
    lines.push(`${lines.pop()} ${word}`);
  }
  return lines.join('\n');
}

const leavesOf = (command) =>
  command.commands.length === 0 ? [command] : command.commands.flatMap(leavesOf);

const pathOf = (command) =>
  command.parent ? `${pathOf(command.parent)} ${command.name()}`.trim() : '';

function commandEntry(command) {
  const operands = command.registeredArguments.map(({ required, variadic }) =>
    (required ? 'ARG' : '[ARG]').concat(variadic ? '...' : ''),
  );
  const flags = command.options.flatMap(({ short, long }) => (short ? `${short}|${long}` : long));
  return entry(pathOf(command), [...operands, ...flags.sort()]);
}

/** A JSON Schema as its field names and fixed values: { id kind=a|b list[{ x? }] }. */
function shapeOf(schema = {}) {
  const { $ref, properties, required = [], items, additionalProperties: others } = schema;
  const choices = schema.anyOf ?? schema.oneOf;

  if ($ref) return $ref.split('/').at(-1);
  if (schema.enum) return schema.enum.join('|');
  if (choices) {
    const shapes = [...new Set(choices.map(shapeOf).filter(Boolean))];
    return shapes.filter((shape) => !shapes.includes(shape.slice(1, -1))).join(' or ');
  }
  if (items) return shapeOf(items) && `[${shapeOf(items)}]`;
  if (!properties) return others && shapeOf(others) && `{ *=${shapeOf(others)} }`;

  const fields = Object.entries(properties).map(([name, field]) => {
    const shape = shapeOf(field);
    return `${name}${required.includes(name) ? '' : '?'}${shape ? `=${shape}` : ''}`;
  });
  return `{ ${fields.join(' ')} }`;
}

function routeEntries({ paths }) {
  const contentOf = ({ content = {} } = {}) => shapeOf(Object.values(content)[0]?.schema);

  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { parameters, requestBody, responses }]) => {
      const marks = { query: '?', header: 'header:' };
      const names = parameters.flatMap(({ in: place, name }) => marks[place]?.concat(name) ?? []);
      const takes = path === '/v1/cqs' && requestBody ? 'CQs' : contentOf(requestBody);
      const words = [...names, takes, '->', contentOf(responses[200]) || 'text'].filter(Boolean);
      return entry(`${method.toUpperCase()} ${path}`, words.join(' ').split(' '));
    }),
  );
}

/** Whatever else the code names. */
function otherVariables() {
  const code = ['src', 'nodes', 'sim']
    .flatMap((root) => readdirSync(root, { recursive: true }).map((name) => `${root}/${name}`))
    .filter((path) => path.endsWith('.ts'))
    .map((path) => readFileSync(path, 'utf8'));
  const names = new Set(code.join('').match(/PEERCQ_[A-Z_]+|(?<=process\.env\.)\w+/g));
  return [...names].filter((name) => !SETTING_NAMES.map(variableOf).includes(name)).sort();
}

const shapeEntry = (label, schema) => entry(label, shapeOf(schema).split(' '));

async function libraryEntries(peer) {
  const [, types] = /export type \{([^}]*)\}/.exec(readFileSync('nodes/library/index.ts', 'utf8'));
  const declarations = readFileSync('nodes/library/types.ts', 'utf8');
  const optionsOf = (name) =>
    declarations.match(`interface ${name} \\{[^]*?\\n\\}`)[0].match(/(?<=readonly )\w+(?=\??:)/g);

  return [
    entry('paths', Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).exports)),
    entry('values', Object.keys(library).sort()),
    entry('types', types.match(/\w+/g)),
    entry('connect()', Object.keys(await library.connect({ data: peer.data }))),
    entry('createPeer()', Object.keys(library.createPeer({ data: peer.data }))),
    entry('createQuery()', Object.keys(library.createQuery('SELECT * FROM s'))),
    ...['PeerOptions', 'QueryOptions', 'SubscribeOptions'].map((name) =>
      entry(name, optionsOf(name)),
    ),
  ];
}

/** The commands whose JSON is not simply that of a route. */
async function printedEntries(peer) {
  const [origin, hook] = [await startOrigin({ '/': '42' }), await startReceiver()];
  const alone = async (...args) => jsonLines((await peercq([...args, '--json'])).stdout);
  const printed = {
    start: jsonLines(peer.running.stdout),
    ui: await peer.json(['ui']),
    check: await alone('check', origin.url()),
    notify: await alone('notify', hook.url),
    publish: await peer.json(['publish', 's'], { input: '{"n":1}' }),
    'explain SQL': await alone('explain', 'SELECT n FROM s'),
  };
  return Object.entries(printed).map(([name, [line]]) => entry(name, Object.keys(line)));
}

test('the public surface is the one that is listed', async () => {
  const peer = await startDaemon();
  const call = await callerOf(peer);
  const { body: api } = await call('GET', '/openapi.json');
  const { Definition: _definition, ...objects } = api.components.schemas;
  const [watch, query] = JSON.parse((await peercq(['schema'])).stdout).anyOf[0].anyOf;

  await peer.post({ streams: { s: 'stream:s' }, sql: 'SELECT * FROM s' });
  const metrics = await eventually(async () => {
    const { body } = await call('GET', '/metrics');
    expect(body).toContain('peercq_stream_');
    return body.match(/(?<=^# TYPE )\w+/gm);
  });

  const sections = {
    Commands: leavesOf(createProgram()).map(commandEntry),
    Variables: [
      entry('settings', SETTING_NAMES.map(variableOf)),
      entry('others', otherVariables()),
    ],
    'Fields of a CQ': [shapeEntry('watch', watch), shapeEntry('stream query', query)],
    Routes: routeEntries(api),
    'Objects of the routes, which commands print too': Object.entries(objects).map(
      ([name, schema]) => shapeEntry(name, schema),
    ),
    'Other JSON of commands': await printedEntries(peer),
    Metrics: [entry('names', metrics)],
    Package: await libraryEntries(peer),
  };
  const listing = Object.entries(sections).map(
    ([title, entries]) => `# ${title}\n\n${entries.join('\n')}\n`,
  );
  await expect(listing.join('\n')).toMatchFileSnapshot('surface.txt');
});

test('every command has --json, and an example in its help', () => {
  const program = createProgram();
  for (const command of [program, ...leavesOf(program)]) {
    const parts = [];
    command.configureOutput({ writeOut: (text) => parts.push(text) }).outputHelp();
    const help = parts.join('');

    expect(help, command.name()).toMatch(`\n  peercq ${pathOf(command)}`);
    if (command !== program) expect(help, command.name()).toContain('--json');
  }
});
