// Production peers in the simulated world, with the verbs that scenario tests are written in.
import { CALM_LAN, Simulation } from '../../sim/world/simulation.ts';
import { Timeline } from '../../sim/world/timeline.ts';
import { VirtualProcess } from '../../sim/world/virtual-process.ts';
import { parseDefinition } from '../../src/cq/definition.ts';
import { silentLog } from '../../src/runtime/log.ts';
import { seededRandom } from '../../src/runtime/random.ts';
import { Tasks } from '../../src/runtime/tasks.ts';

export const SECOND = 1_000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;

export const SHOP = 'https://shop.test/';
export const MIRROR = 'https://mirror.test/';
export const HOOK = 'https://hook.test/';

export async function simulate(peers, { seed = 1, conditions = CALM_LAN, ...hostOptions } = {}) {
  const world = new World(seed, conditions, hostOptions);
  for (let count = 0; count < peers; count++) await world.join();
  return world;
}

/** Background work on a virtual clock, with no peer around it. */
export function virtualTasks() {
  const timeline = new Timeline();
  const errors = [];
  const log = { ...silentLog, error: (_fields, message) => errors.push(message) };
  const clock = new VirtualProcess(timeline, { skewMs: 0 });
  return { timeline, errors, tasks: new Tasks({ clock, random: seededRandom(1), log }) };
}

export function range(first, length) {
  return Array.from({ length }, (_, at) => first + at);
}

/** A definition that watches the shop's price each second, unless the fields say otherwise. */
export function watch(fields = {}) {
  return parseDefinition({
    name: 'price',
    source: SHOP,
    item: 'json:$.price',
    every: '1s',
    ...fields,
  });
}

/** Notifications as short lines, such as `fired 11`. */
export function told(notifications) {
  return notifications.map(({ kind, value }) => (value === undefined ? kind : `${kind} ${value}`));
}

export class World {
  hosts = [];
  /** The JSON at each URL. A URL without any does not answer. */
  pages = new Map([[SHOP, { price: 10 }]]);
  fetches = [];
  /** Every attempt at a delivery, and the notifications of those that succeeded. */
  attempts = [];
  delivered = [];
  /** What a target answers. It may take virtual time. */
  answer = () => ({ kind: 'delivered' });
  warnings = [];
  #faults = [];
  #hostOptions;

  constructor(seed, conditions, hostOptions) {
    const simulation = new Simulation(seed, conditions);
    this.simulation = simulation;
    this.account = simulation.newAccount();
    this.#hostOptions = hostOptions;

    simulation.onFault = (_host, error) => this.#faults.push(error);
    simulation.onWarning = (host, message) => this.warnings.push(`${host.name}: ${message}`);
    simulation.web.serve = (url) => this.pages.get(url);
    simulation.web.onAttempt = (url, host) => this.fetches.push({ url, host, at: this.now });
    simulation.web.courierFor = (host, process) => ({
      refusal: async () => undefined,
      deliver: ({ url }, notification) => this.#deliver(host, process, url, notification),
    });
  }

  get now() {
    return this.simulation.timeline.now;
  }

  get awake() {
    return this.hosts.filter(({ awake }) => awake);
  }

  /** Any running peer. */
  get peer() {
    return this.awake[0].peer;
  }

  newHost(options = {}) {
    const host = this.simulation.newHost({
      account: this.account,
      ...this.#hostOptions,
      ...options,
    });
    this.hosts.push(host);
    return host;
  }

  async join(options) {
    const host = this.newHost(options);
    await this.start(host);
    return host;
  }

  start(host) {
    return this.finish(host.start(this.awake.slice(0, 1)));
  }

  /** Doubles the overlay at a time, with all the newcomers of a round joining at once. */
  async growTo(size) {
    while (this.hosts.length < size) {
      const guides = this.awake;
      const newcomers = guides.slice(0, size - this.hosts.length);
      await this.finish(Promise.all(newcomers.map((guide) => this.newHost().start([guide]))));
    }
  }

  async run(durationMs) {
    await this.simulation.timeline.run(durationMs);
    this.#throwFault();
  }

  async until(isDone, withinMs = MINUTE) {
    const deadline = this.now + withinMs;
    while (!isDone()) {
      if (this.now >= deadline) throw new Error(`Not within ${withinMs} ms: ${isDone}`);
      await this.run(Math.ceil(withinMs / 600));
    }
  }

  async finish(work, withinMs) {
    const result = await this.simulation.timeline.finish(work, withinMs);
    this.#throwFault();
    return result;
  }

  /** Posts one watch, and waits until it has had its first reading. */
  async post(fields, peer = this.peer) {
    const [posted] = await this.finish(peer.post([watch(fields)]));
    await this.run(2 * SECOND);
    return posted;
  }

  show(ref = 'price', peer = this.peer) {
    return this.finish(peer.show(ref));
  }

  async list(request, peer = this.peer) {
    return (await this.finish(peer.list(request))).cqs;
  }

  /** Gives an array that fills as notifications come. */
  async subscribe(request = {}, peer = this.peer) {
    const { signal } = new AbortController();
    const subscription = await this.finish(peer.subscribe({ signal, ...request }));
    const received = [];
    const receive = async () => {
      for await (const notification of subscription) received.push(notification);
    };
    receive().catch((error) => this.#faults.push(error));
    return received;
  }

  /** Everything in the account's inbox. */
  async inbox(peer = this.peer) {
    const received = await this.subscribe({ from: 'start' }, peer);
    await this.run(SECOND);
    return [...received];
  }

  /** Serves each price in turn, for long enough that a watch sees it. */
  async serve(prices, url = SHOP) {
    for (const price of prices) {
      this.pages.set(url, { price });
      await this.run(2 * SECOND);
    }
  }

  hostOf(peerId) {
    return this.hosts.find(({ id }) => id === peerId);
  }

  /** The hosts that really fetch the URL over the next moments. */
  async pollersOf(url = SHOP, durationMs = 3 * SECOND) {
    const before = this.fetches.length;
    await this.run(durationMs);
    const fetches = this.fetches.slice(before).filter((fetch) => fetch.url === url);
    return [...new Set(fetches.map(({ host }) => host))];
  }

  /** Cuts these hosts off from all the others. */
  partition(hosts) {
    const side = new Set(hosts.map(({ id }) => id));
    this.simulation.network.isCut = (from, to) => side.has(from) !== side.has(to);
  }

  heal() {
    this.simulation.network.isCut = () => false;
  }

  async #deliver(host, process, url, notification) {
    const travel = () => new Promise((resolve) => process.after(10, resolve));
    await travel();
    this.attempts.push({ url, host, notification, at: this.now });

    const result = host.hasUplink
      ? await this.answer(url, host, notification)
      : { kind: 'failed', reason: 'No route to the target.', unreachable: true };
    if (result.kind === 'delivered') this.delivered.push(notification);
    await travel();
    return result;
  }

  #throwFault() {
    if (this.#faults.length > 0) throw this.#faults[0];
  }
}
