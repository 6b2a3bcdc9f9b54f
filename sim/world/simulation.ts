// A world of virtual hosts on one timeline. Every choice in it comes from one seed.
import { Account, Verifier } from '../../src/cq/signing/signature.ts';
import type { Kind } from '../../src/replication/entry.ts';
import { entryKinds } from '../../src/replication/kinds/all.ts';
import { type Random, randomHex, seededRandom } from '../../src/runtime/random.ts';
import type { Change } from '../../src/runtime/storage.ts';
import { Host, type HostOptions } from './host.ts';
import { Timeline } from './timeline.ts';
import { type NetworkConditions, VirtualNetwork } from './virtual-network.ts';
import { VirtualWeb } from './virtual-web.ts';

export const CALM_LAN: NetworkConditions = { delayMs: [1, 5], loss: 0, duplication: 0 };

export class Simulation {
  readonly timeline = new Timeline();
  readonly random: Random;
  readonly network: VirtualNetwork;
  readonly web: VirtualWeb;
  /** The peers share one verifier, since a signature that is good for one is good for all. */
  kinds: readonly Kind[] = entryKinds(new Verifier());
  /** Sees each replicated entry just before it lands on a disk, or leaves it. */
  onStore: (host: Host, change: Change) => void = () => {};
  onWarning: (host: Host, message: string) => void = () => {};
  /** A peer has logged a fault in its own program. */
  onFault: (host: Host, error: Error) => void = (_host, error) => {
    throw error;
  };
  #hosts = 0;

  constructor(seed: number, conditions: NetworkConditions = CALM_LAN) {
    this.random = seededRandom(seed);
    this.network = new VirtualNetwork(this.timeline, this.random, conditions);
    this.web = new VirtualWeb(this.timeline, this.random);
  }

  newAccount(): Account {
    return new Account(Buffer.from(randomHex(this.random, 64), 'hex'));
  }

  newHost(options: Partial<HostOptions> & Pick<HostOptions, 'account'>): Host {
    const name = `p${++this.#hosts}`;
    return new Host(this, {
      name,
      donation: 5,
      rf: 4,
      replication: 'eager',
      preset: 'lan',
      ...options,
    });
  }
}
