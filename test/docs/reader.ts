// Follows a page's examples from top to bottom, as its reader would, and throws at one that fails.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { notificationView } from '../../nodes/api/views.ts';
import { connect } from '../../nodes/library/index.ts';
import { call } from '../support/api.ts';
import { commandPath, jsonLines } from '../support/command.ts';
import { eventually, printed } from '../support/daemon.ts';

const NEEDS_PEER =
  /\bpeercq (invite|peers|status|ui|token|post|list|show|history|subscribe|pause|resume|terminate|import|export|publish|explain(?! ["']))\b/;

/** Of two values for a flag the later wins, so these shrink an experiment and keep its other flags. */
const SMALL_EXPERIMENTS = {
  partitioning: '--peers 50 --cqs 500 --sources 10',
  availability: '--peers 50 --cqs 500',
  churn: '--peers 5 --cqs 20 --minutes 1',
  faults: '--runs 1',
  figures: '--peers 20 --cqs 200 --sources 5',
};

const tsc = (...args) =>
  promisify(execFile)(resolve('node_modules/.bin/tsc'), args).catch(({ stdout }) => {
    throw new Error(stdout);
  });

const squeezed = (text) => text.replace(/ +/g, ' ').replace(/ $/gm, '').trim();

/** In the manual's output, … stands for anything within a line. */
function patternOf(output) {
  const literal = squeezed(output).replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  return new RegExp(`^${literal.replaceAll('…', '.*')}$`);
}

export class Reader {
  #machine;
  #examples;
  #endpoint;
  #invite;
  #rows;
  #machines = 0;

  constructor(machine, examples) {
    this.#machine = machine;
    this.#examples = examples;
  }

  async follow() {
    const ways = {
      sh: ({ text }) => this.#shell(text),
      console: (example) => this.#transcript(example),
      yaml: ({ text }) => this.#file(text),
      sql: ({ text }) => this.#query(text),
      json: ({ text }) => this.#json(text),
      ts: ({ text }) => this.#program(text),
    };

    for (const example of this.#examples) {
      const { language, text, line } = example;
      try {
        if (!ways[language]) throw new Error('List it in test/docs/not-run.ts, with the reason.');
        await ways[language](example);
        expect(this.#machine.refused(), 'hosts that test/docs/web.ts lacks').toBe('');
      } catch (error) {
        error.message = `The example at line ${line} failed:\n${text}\n${error.message}`;
        throw error;
      }
    }
    if (this.#endpoint) await eventually(() => this.#expectCqsToWork());
    expect(this.#machine.refused(), 'hosts that test/docs/web.ts lacks').toBe('');
  }

  async #shell(written) {
    const command = written
      .replace(/\s+# .*$/, '')
      .replace('--join TOKEN', `--join ${this.#invite}`);
    const [, benchmark] = /^npm run bench -- (\w+)/.exec(command) ?? [];
    const [, experiment] = /^peercq sim (\w+)/.exec(command) ?? [];

    if (benchmark) return expectBenchmark(benchmark);
    if (experiment) return this.#experiment(`${command} ${SMALL_EXPERIMENTS[experiment]}`);
    if (command === 'peercq start') return this.#needPeer();
    if (command.startsWith('peercq start')) return this.#startElsewhere(command);
    if (NEEDS_PEER.test(command)) await this.#needPeer();

    const stdout = await this.#run(command, this.#signOfLife(command));
    if (command === 'peercq invite') this.#invite = stdout.trim();
  }

  /** For a command that runs until Ctrl-C: what shows that it works. */
  #signOfLife(command) {
    const { web } = this.#machine;
    const before = web.subscriptions;

    if (/^peercq watch/.test(command)) return ({ stderr }) => stderr.includes('First reading:');
    if (/^peercq subscribe.*--from start/.test(command)) return ({ stdout }) => stdout !== '';
    if (/^peercq subscribe/.test(command)) return ({ stderr }) => stderr.includes('subscribed');
    if (/^peercq run[\s\S]*(mqtt|wss):\/\//.test(command)) return () => web.subscriptions > before;
    return undefined;
  }

  async #run(command, isAlive = undefined) {
    const running = this.#machine.launch(command);
    if (isAlive) await printed(running, () => isAlive(running));
    const code = await (isAlive ? running.signal('SIGINT') : running.exited);

    expect(code, running.stdout + running.stderr).toBe(0);
    expect(running.stderr).not.toMatch(/^warning:/m);
    return running.stdout;
  }

  /** With a mechanism disabled, a run may well find violations. */
  async #experiment(command) {
    const running = this.#machine.launch(`${command} --json`);
    const codes = command.includes('--disable') ? [0, 1] : [0];
    expect(codes, running.stderr).toContain(await running.exited);
    expect(jsonLines(running.stdout)).toHaveLength(1);
  }

  async #start(command, variables) {
    const running = this.#machine.launch(`${command} --json`, variables);
    await printed(running, () => running.stdout.includes('\n'));
    expect(running.stderr).not.toMatch(/^warning:/m);
    return JSON.parse(running.stdout);
  }

  #startElsewhere(command) {
    return this.#start(command, { HOME: join(this.#machine.home, `machine-${++this.#machines}`) });
  }

  async #needPeer() {
    if (this.#endpoint) return;

    const { api } = await this.#start('peercq start');
    this.#endpoint = { api, token: (await this.#run('peercq token')).trim() };
    this.#machine.leadCurl(new URL(api).port);
  }

  /** Live figures take a moment to settle, so it is tried until it fits. */
  async #transcript({ text, output }) {
    if (NEEDS_PEER.test(text)) await this.#needPeer();

    await eventually(async () => {
      const running = this.#machine.launch(`{ ${text}\n} 2>&1`);
      await running.exited;
      expect(squeezed(running.stdout)).toMatch(patternOf(output));
    });
  }

  /** A file that a command of the page names is left to that command. Any other holds CQs. */
  async #file(text) {
    const [, name = 'example.yaml'] = /^# (\S+\.yaml)$/m.exec(text) ?? [];
    this.#machine.write(name, text);

    const isUsed = (example) =>
      example.text.startsWith('peercq ') && example.text.includes(` ${name}`);
    if (!this.#examples.some(isUsed)) await this.#shell(`peercq post -f ${name}`);
  }

  async #query(sql) {
    const names = new Set(sql.match(/(?<=(FROM|JOIN|PHENOMENA\(|,)\s*)\w+\b(?![.(])/g));
    const streams = [...names].flatMap((name) => {
      const files = [`${name}.csv`, `${name}.jsonl`];
      const file = files.find((one) => existsSync(join(this.#machine.home, one)));
      return file ? `--stream ${name}=${file}` : [];
    });

    this.#machine.write('example.sql', sql);
    const command = `peercq run "$(cat example.sql)" ${streams.join(' ')} --time ts --json`;
    this.#rows = jsonLines(await this.#run(command));
    expect(this.#rows).not.toEqual([]);
  }

  /** A notification, or the first rows of the query before it. */
  #json(text) {
    if (text.includes('"cursor"')) return notificationView.strict().parse(JSON.parse(text));

    const rows = jsonLines(text);
    expect(this.#rows?.slice(0, rows.length)).toEqual(rows);
  }

  /** Compiled against the package's declarations, then run. */
  async #program(code) {
    if (code.includes('connect(')) await this.#needPeer();
    this.#machine.write('example.mts', code);

    await tsc('-p', 'nodes/library', '--outDir', dirname(dirname(commandPath())));
    await tsc(
      ...['--ignoreConfig', '--strict', '--module', 'nodenext', '--target', 'es2022'],
      ...['--types', 'node', '--typeRoots', resolve('node_modules/@types'), '--skipLibCheck'],
      join(this.#machine.home, 'example.mts'),
    );
    expect(await this.#run('node example.mjs')).not.toBe('');
  }

  /** Each CQ that the page left running has read its source, and told its targets what it had to. */
  async #expectCqsToWork() {
    const { api, token } = this.#endpoint;

    for (const { id } of await (await connect(this.#endpoint)).list()) {
      const { name, status, reason, warning, deliveries } = (
        await call(api, 'GET', `/v1/cqs/${id}`, { token })
      ).body;
      const undelivered = deliveries.filter(({ state }) => state !== 'delivered');
      expect({ name, status, reason, warning, undelivered }).toEqual({
        name,
        status: 'ok',
        undelivered: [],
      });
    }
  }
}

/** A benchmark takes minutes, so only its name is checked. */
function expectBenchmark(name) {
  expect([`bench/${name}.ts`, `bench/${name}/index.ts`].some(existsSync), name).toBe(true);
}
