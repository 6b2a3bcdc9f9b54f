// Real daemons on loopback, and the sites and receivers that they talk to. All end with the test.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, vi } from 'vitest';
import { Client } from '../../nodes/client/client.ts';
import { endpointOf } from '../../nodes/daemon/directory/layout.ts';
import { jsonLines, launch, peercq, scratchFolder } from './command.ts';
import { WAIT_MAX_MS } from './limits.ts';
import { closedPort } from './ports.ts';

/** Waits until `check` stops throwing, and gives its result. */
export const eventually = (check, timeout = WAIT_MAX_MS) =>
  vi.waitFor(check, { timeout, interval: 50 });

/** The lines that have arrived whole. */
const wholeLines = (output) => jsonLines(output.slice(0, output.lastIndexOf('\n') + 1));

/** Waits for a launched command to print something, and fails at once if it ends instead. */
export async function printed(running, isThere) {
  await eventually(() => {
    const { exitCode, signalCode } = running.child;
    if (!isThere() && exitCode === null && signalCode === null) {
      throw new Error(`Still waiting. So far:\n${running.stdout}${running.stderr}`);
    }
  });
  if (!isThere()) await running.exited;
  if (!isThere()) throw new Error(`The command ended early:\n${running.stderr}`);
}

/** The arguments of `start` that keep a daemon on loopback. Later flags override them. */
export const loopbackFlags = ['--listen', '/ip4/127.0.0.1/tcp/0', '--api', '127.0.0.1:0'];

class Daemon {
  /** The fields of the `ready` line. */
  id;
  addresses;
  api;
  /** The current process, as `launch` gives it. */
  running;

  #options;

  constructor({ data = join(scratchFolder(), 'data'), ...options }) {
    this.data = data;
    this.name = options.name;
    this.#options = options;
  }

  get log() {
    return this.running.stderr;
  }

  /** For waiting on a condition: a request costs far less than starting a command. */
  get client() {
    return new Client(() => endpointOf(this.data));
  }

  async start(extraFlags = []) {
    const { name, flags = [], allow = ['127.0.0.0/8'], env, prefix } = this.#options;
    const running = launch(
      [
        ...['start', '--json', '--data', this.data, ...loopbackFlags],
        ...(name ? ['--name', name] : []),
        ...allow.flatMap((network) => ['--allow-net', network]),
        ...flags,
        ...extraFlags,
      ],
      { env, prefix },
    );
    this.running = running;

    await printed(running, () => running.stdout.includes('\n'));
    const [{ peer, addresses, api }] = wholeLines(running.stdout);
    return Object.assign(this, { id: peer, addresses, api });
  }

  signal(name) {
    this.running.child.kill(name);
  }

  /** Resolves with the exit code. */
  stop(signal = 'SIGTERM') {
    this.signal(signal);
    return this.running.exited;
  }

  kill() {
    return this.stop('SIGKILL');
  }

  /** Stops it if it runs, and starts it on the same directory, without `--join`. */
  async restart(extraFlags = []) {
    await this.stop();
    return this.start(extraFlags);
  }

  /** Runs a command against this peer: `{ code, stdout, stderr }`. */
  run(args, options = {}) {
    return peercq([...args, '--data', this.data], { prefix: this.#options.prefix, ...options });
  }

  /** Runs a command that must succeed, and gives its JSON lines. */
  async json(args, options = {}) {
    const { code, stdout, stderr } = await this.run([...args, '--json'], options);
    if (code !== 0) throw new Error(`peercq ${args[0]} exited with ${code}: ${stderr}`);
    return jsonLines(stdout);
  }

  /** Posts one CQ or a list, written as in a file, and gives a result for each. */
  post(cqs) {
    return this.json(['post', '-f', '-'], { input: JSON.stringify(cqs) });
  }

  async show(ref) {
    return (await this.json(['show', ref]))[0];
  }

  async invite(flags = []) {
    return (await this.json(['invite', ...flags]))[0].token;
  }

  /** Resolves once attached. `notifications` holds what has been printed so far. */
  async subscribe(args = []) {
    const running = launch(['subscribe', ...args, '--json', '--data', this.data], {
      prefix: this.#options.prefix,
    });
    await printed(running, () => running.stderr.includes('subscribed'));

    return {
      running,
      get notifications() {
        return wholeLines(running.stdout);
      },
    };
  }
}

/**
 * Starts a daemon and waits for `ready`. Options: `name`, `data`, `join` (an invite), `flags`,
 * `allow` (networks; all of loopback by default), `env` and `prefix`.
 */
export function startDaemon({ join: invite = undefined, ...options } = {}) {
  return new Daemon(options).start(invite ? ['--join', invite] : []);
}

/**
 * Starts peers named p0, p1, ... and waits until each sees all the others alive, which only a
 * small overlay does. `options` is as for `startDaemon`, or a function from the index to that.
 */
export async function startOverlay(count, options = {}) {
  const optionsOf = (index) => ({
    name: `p${index}`,
    ...(typeof options === 'function' ? options(index) : options),
  });

  const first = await startDaemon(optionsOf(0));
  const invite = await first.invite();
  const others = Array.from({ length: count - 1 }, (_, index) =>
    startDaemon({ join: invite, ...optionsOf(index + 1) }),
  );
  const daemons = [first, ...(await Promise.all(others))];

  for (const daemon of daemons) {
    await eventually(async () => {
      const peers = await daemon.client.peers();
      expect(peers.filter(({ state }) => state === 'alive')).toHaveLength(count);
    });
  }
  return daemons;
}

async function serve(handler, host, port) {
  const server = createServer(handler);
  const listen = () => once(server.listen(port, host), 'listening');
  const close = () => {
    const closed = new Promise((resolve) => server.close(resolve));
    server.closeAllConnections();
    return closed;
  };

  // Another run of the tests may be using a fixed port.
  await eventually(listen);
  onTestFinished(close);
  return { base: `http://${host}:${server.address().port}`, close, reopen: listen };
}

/** A site. A page is its HTML, `{ status, headers, body }`, or a `(request, response)` handler. */
export async function startOrigin(initialPages = {}, { host = '127.0.0.1', port = 0 } = {}) {
  const pages = new Map(Object.entries(initialPages));
  const requests = [];

  const { base } = await serve(
    (request, response) => {
      const { pathname: path, search } = new URL(request.url, 'http://origin');
      const page = pages.get(path) ?? { status: 404, body: 'Not found' };
      requests.push({ path, search, headers: request.headers, time: Date.now() });
      if (typeof page === 'function') return page(request, response);

      const { status = 200, headers, body } = typeof page === 'string' ? { body: page } : page;
      const type = path.endsWith('.json') ? 'application/json' : 'text/html; charset=utf-8';
      response.writeHead(status, { 'content-type': type, ...headers }).end(body);
    },
    host,
    port,
  );

  const count = (path) => requests.filter((request) => !path || request.path === path).length;

  return {
    /** `{ path, search, headers, time }`, oldest first. */
    requests,
    count,
    url: (path = '/') => base + path,
    set: (path, page) => void pages.set(path, page),
    /** Waits for more requests for the path. After two, what it holds now has been read. */
    polled(path, times = 2) {
      const target = count(path) + times;
      return eventually(() => expect(count(path)).toBeGreaterThanOrEqual(target));
    },
  };
}

/** A webhook. It refuses connections between `down()` and `up()`, and answers with `status`. */
export async function startReceiver({ host = '127.0.0.1' } = {}) {
  const receive = async (request, response) => {
    const body = await text(request).catch(() => undefined);
    if (body === undefined) return;

    if (receiver.status < 300) receiver.deliveries.push({ headers: request.headers, body });
    response.writeHead(receiver.status).end();
  };
  const { base, close, reopen } = await serve(receive, host, await closedPort(host));

  const receiver = {
    url: `${base}/hook`,
    status: 204,
    /** What it accepted, as `{ headers, body }`, repeats included. */
    deliveries: [],
    get notifications() {
      return this.deliveries.map(({ body }) => JSON.parse(body));
    },
    down: close,
    up: reopen,
  };
  return receiver;
}
