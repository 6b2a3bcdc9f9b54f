// The peers of a churn run. Each one that crashes is replaced by a newcomer of the same account.
import type { Account } from '../../src/cq/signing/signature.ts';
import { DONATION_MAX } from '../../src/dht/identifiers.ts';
import type { Peer } from '../../src/peer/peer.ts';
import { attempt } from '../../src/runtime/errors.ts';
import { required } from '../../src/runtime/invariant.ts';
import { pick } from '../../src/runtime/random.ts';
import type { Host } from '../world/host.ts';
import type { Simulation } from '../world/simulation.ts';

const PEERS_PER_ACCOUNT = 20;
const INVITE_CONTACTS = 3;

/** The overlay grows by this share at a time, all of them joining at once. */
const GROWTH = 0.25;

export class Population {
  readonly accounts: readonly Account[];
  /** A host keeps its index until it crashes, and then its replacement takes that index. */
  readonly hosts: Host[] = [];
  readonly #simulation: Simulation;
  readonly #size: number;
  readonly #rf: number;
  readonly #departed = { lookups: 0, hops: 0 };

  constructor(simulation: Simulation, size: number, rf: number) {
    this.#simulation = simulation;
    this.#size = size;
    this.#rf = rf;
    this.accounts = Array.from({ length: Math.ceil(size / PEERS_PER_ACCOUNT) }, () =>
      simulation.newAccount(),
    );
  }

  /** Of all lookups so far that left their peer. */
  get lookups(): { lookups: number; hops: number } {
    const total = { ...this.#departed };
    for (const { peer } of this.hosts) add(total, peer);
    return total;
  }

  hostsOf(account: Account): Host[] {
    return this.hosts.filter(({ options }) => options.account === account);
  }

  async grow(onProgress: (fraction: number) => void): Promise<void> {
    const { hosts } = this;
    while (hosts.length < this.#size) {
      const count = Math.min(Math.ceil(hosts.length * GROWTH) || 1, this.#size - hosts.length);
      const joins = Array.from({ length: count }, () => this.#fill(hosts.length));
      await this.#simulation.timeline.finish(Promise.all(joins));
      onProgress(hosts.length / this.#size);
    }
  }

  /** The host falls silent, and its disk is gone for good. */
  crash(slot: number): void {
    const host = this.hosts[slot];
    add(this.#departed, host?.peer);
    host?.powerOff();
    void this.#fill(slot);
  }

  async #fill(slot: number): Promise<void> {
    const { random } = this.#simulation;
    const account = required(this.accounts[slot % this.accounts.length], 'an account');

    // The normal distribution of `sim partitioning`: mean 5, deviation 1.5.
    const normal = Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
    const donation = Math.min(Math.max(Math.round(5 + 1.5 * normal), 1), DONATION_MAX);
    const host = this.#simulation.newHost({ account, donation, rf: this.#rf, preset: 'wan' });
    this.hosts[slot] = host;

    while (!host.peer && this.hosts[slot] === host) {
      const members = this.hosts.filter(({ peer }) => peer);
      const contacts = Array.from(
        { length: INVITE_CONTACTS },
        () => pick(random, members) ?? [],
      ).flat();
      await attempt(host.start(contacts));
    }
  }
}

function add(total: { lookups: number; hops: number }, peer: Peer | undefined): void {
  total.lookups += peer?.roles.overlay.lookup.statistics.lookups ?? 0;
  total.hops += peer?.roles.overlay.lookup.statistics.hops ?? 0;
}
