// The steps of the demo, in order. Everything that it reports, it has read from the peers' API.
import { basename } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { parseDefinition } from '../../src/cq/definition.ts';
import type { Notification } from '../../src/cq/targets/notification.ts';
import type { CqSummary, Subscription } from '../../src/peer/views.ts';
import { attempt, PeercqError } from '../../src/runtime/errors.ts';
import { required } from '../../src/runtime/invariant.ts';
import { issueTicket, signInUrl } from '../api/dashboard/ticket.ts';
import { Client } from '../client/client.ts';
import { endpointOf } from '../daemon/directory/layout.ts';
import { shortPeer } from '../terminal/format.ts';
import { paint } from '../terminal/output.ts';
import type { DemoPeer } from './demo-peer.ts';
import type { Narrator } from './narrator.ts';
import type { Shop } from './shop.ts';
import { type DemoWatch, watchesOf } from './watches.ts';

const POLL_MS = 100;
/** A pause that gives the viewer time to read a line. */
const PAUSE_MS = 700;
const IDLE_CHANGE_MS = 5000;
/** A link can last long: a demo may be left running, and its tokens end with it anyway. */
const LINK_LIFE_MS = 7 * 24 * 3_600_000;

export class Story {
  /** What it is waiting for, in case that never comes. */
  awaited = 'the peers to start';
  readonly #shop: Shop;
  readonly #peers: readonly DemoPeer[];
  readonly #narrator: Narrator;
  readonly #signal: AbortSignal;
  readonly #watches: ReturnType<typeof watchesOf>;
  /** Any peer serves the whole account, so this one talks to whichever still runs. */
  readonly #client = new Client(() => endpointOf(this.#survivor().data));
  /** Each CQ's latest notification. */
  readonly #latest = new Map<string, Notification>();

  constructor(shop: Shop, peers: readonly DemoPeer[], narrator: Narrator, signal: AbortSignal) {
    this.#shop = shop;
    this.#peers = peers;
    this.#narrator = narrator;
    this.#signal = signal;
    this.#watches = watchesOf(shop);
  }

  /** Resolves only if a change that was made after the kill has been reported. */
  async tell(): Promise<void> {
    this.#narrator.say(
      paint('bold', 'peercq: a monitor with no single point of failure'),
      `Five real peers on this machine watch a simulated shop at ${this.#shop.url}`,
    );
    await this.#startPeers();
    await this.#post();
    await this.#offerDashboard();

    const subscription = await this.#client.subscribe({ from: 'start', signal: this.#signal });
    await Promise.race([this.#listen(subscription), this.#changeAndCrash()]);
  }

  async carryOn(): Promise<void> {
    this.#narrator.say(
      '',
      'The shop goes on changing until you press Ctrl-C. Meanwhile, open the dashboard:',
      '',
      paint('cyan', `   ${dashboardOf(this.#survivor())}`),
      '',
      'Or, in another terminal:',
      '',
      paint('cyan', `   ${ownCommand()} list --data ${this.#survivor().data}`),
      '',
    );
    for (;;) {
      for (const watch of this.#watches) {
        await this.#wait(IDLE_CHANGE_MS);
        this.#changeShop(watch);
      }
    }
  }

  async #startPeers(): Promise<void> {
    this.#narrator.chapter('Five processes form a private overlay');
    const [founder, ...others] = this.#peers;
    await required(founder, 'the first peer').start();
    const invite = await this.#client.invite();
    await Promise.all(others.map((peer) => peer.start(invite)));

    await this.#until('the peers to meet', async () => {
      const known = await this.#client.peers();
      return known.filter(({ state }) => state === 'alive').length === this.#peers.length;
    });

    for (const { id, name, pid } of this.#peers)
      this.#narrator.event('peer', { peer: id, name, pid });
    this.#narrator.table(
      ['NAME', 'PROCESS', 'PEER'],
      this.#peers.map(({ name, pid, id }) => [name, String(pid), shortPeer(id)]),
    );
  }

  async #post(): Promise<void> {
    this.#narrator.chapter(
      `Queries are posted on ${this.#survivor().name}, and the ring places them`,
    );
    this.awaited = 'the CQs to be posted';
    const posted = await this.#client.post(this.#watches.map(({ cq }) => parseDefinition(cq)));

    for (const result of posted) this.#narrator.event('posted', result);
    this.#narrator.table(
      ['NAME', 'READS', 'FIRES WHEN', 'OWNER', 'EXECUTOR', 'COPIES'],
      posted.map(({ name, owner, executor, replicas }) => {
        const watch = this.#watches.find(({ cq }) => cq.name === name);
        const { item, when } = required(watch, 'a posted watch').cq;
        const runner = { text: this.#nameOf(executor), colour: 'cyan' } as const;
        return [name, item, when, this.#nameOf(owner), runner, String(replicas.length)];
      }),
    );
    await this.#until('the first readings', async () =>
      (await this.#cqs()).every(({ status }) => status === 'ok'),
    );
  }

  /** On a peer that is not about to be killed. */
  async #offerDashboard(): Promise<void> {
    const doomed = await this.#executorOf(this.#watches[0]);
    const host = this.#peers.find((peer) => peer !== doomed) ?? doomed;
    const url = dashboardOf(host);

    this.#narrator.event('dashboard', { url });
    this.#narrator.say('', `   Dashboard: ${paint('cyan', url)}`);
  }

  async #changeAndCrash(): Promise<void> {
    this.#narrator.chapter('The shop changes, and the executors notice');
    for (const watch of this.#watches) await this.#changeShopAndWait(watch);

    const [kettle] = this.#watches;
    const victim = await this.#executorOf(kettle);
    const orphans = (await this.#cqs()).filter(({ executor }) => executor === victim.id);

    this.#narrator.chapter(`${victim.name}, which executes ${kettle.cq.name}, crashes`);
    const killedAt = performance.now();
    await victim.kill();
    this.#narrator.event('killed', { peer: victim.id, name: victim.name, pid: victim.pid });
    this.#narrator.moment('kill -9', 'red', `${victim.name} is gone, and so is its disk`);

    this.#changeShop(kettle);
    await this.#until(
      'a notification after the kill',
      () => this.#latest.get(kettle.cq.name)?.value === this.#shop.kettlePrice,
    );
    const seconds = Number(((performance.now() - killedAt) / 1000).toFixed(1));

    this.#narrator.chapter('The other four carry on');
    await this.#showTakeover(orphans, victim);
    await this.#changeShopAndWait(kettle);

    const verdict = `A change made just after the crash was reported ${seconds} s later.`;
    this.#narrator.event('recovered', { seconds });
    this.#narrator.say('', paint('green', verdict));
  }

  async #showTakeover(orphans: readonly CqSummary[], victim: DemoPeer): Promise<void> {
    for (const { name } of orphans) {
      let executor: string | null = null;
      await this.#until(`a new executor for ${name}`, async () => {
        ({ executor } = await this.#client.show(name));
        return executor !== null && executor !== victim.id;
      });

      const move = `${victim.name} → ${this.#nameOf(executor)}`;
      this.#narrator.event('moved', { name, from: victim.id, executor });
      this.#narrator.moment('moved', 'yellow', `${paint('bold', name)}  ${move}`);
    }
  }

  async #listen(subscription: Subscription): Promise<void> {
    for await (const notification of subscription) {
      this.#narrator.notification(notification);
      this.#latest.set(notification.name, notification);
    }
    this.#signal.throwIfAborted();
  }

  #changeShop(watch: DemoWatch): void {
    const change = watch.changeShop();
    this.#narrator.event('shop', { change });
    this.#narrator.moment('shop', 'dim', paint('dim', change));
  }

  async #changeShopAndWait(watch: DemoWatch): Promise<void> {
    const { name } = watch.cq;
    const before = this.#latest.get(name);
    this.#changeShop(watch);
    await this.#until(`a notification from ${name}`, () => this.#latest.get(name) !== before);
    await this.#wait(PAUSE_MS);
  }

  async #executorOf({ cq }: DemoWatch): Promise<DemoPeer> {
    for (;;) {
      const { executor } = await this.#client.show(cq.name);
      const peer = this.#peers.find(({ id }) => id === executor);
      if (peer) return peer;
      await this.#wait(POLL_MS);
    }
  }

  async #cqs(): Promise<CqSummary[]> {
    const cqs: CqSummary[] = [];
    for await (const cq of this.#client.cqs()) cqs.push(cq);
    return cqs;
  }

  /** A request that fails meanwhile, as one may during a failover, is simply made again. */
  async #until(awaited: string, holds: () => boolean | Promise<boolean>): Promise<void> {
    this.awaited = awaited;
    while (!(await attempt(Promise.resolve(holds())))) await this.#wait(POLL_MS);
  }

  #wait(delayMs: number): Promise<void> {
    return delay(delayMs, undefined, { signal: this.#signal });
  }

  #survivor(): DemoPeer {
    const peer = this.#peers.find(({ isRunning }) => isRunning);
    if (peer) return peer;
    throw new PeercqError('unavailable', "All the demo's peers have ended: start it again.");
  }

  #nameOf(peer: string | null): string {
    return this.#peers.find(({ id }) => id === peer)?.name ?? '-';
  }
}

function dashboardOf({ data }: DemoPeer): string {
  const { url, token } = endpointOf(data);
  return signInUrl(url, issueTicket(token, Date.now() + LINK_LIFE_MS));
}

/** After `npm start` in a checkout, there is no `peercq` on the path. */
function ownCommand(): string {
  const [, script = ''] = process.argv;
  return basename(script) === 'peercq' ? 'peercq' : `node ${JSON.stringify(script)}`;
}
