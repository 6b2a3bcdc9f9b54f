// What the parts of one fault run share: its hosts, its origins, its trace and its violations.
import type { Account } from '../../src/cq/signing/signature.ts';
import { required } from '../../src/runtime/invariant.ts';
import { pick } from '../../src/runtime/random.ts';
import type { Host } from '../world/host.ts';
import { Simulation } from '../world/simulation.ts';

export const TARGET_URL = 'https://target.test/hook';

export interface Violation {
  /** The number of a guarantee, or `convergence`, or `fault` for a peer that logged a bug. */
  readonly rule: string;
  readonly message: string;
}

/** An origin serves a counter, so that every value is new; or it flips, as a site goes down and up. */
export interface Origin {
  readonly url: string;
  readonly flips: boolean;
  count: number;
}

export function valueAt({ url, flips, count }: Origin): string {
  return `${new URL(url).hostname} says v${flips ? count % 2 : count}.`;
}

/** The end of an id or a ring key, since the keys of one source start alike. */
export function shortId(id: string): string {
  return id.slice(-8);
}

export class FaultContext {
  readonly simulation: Simulation;
  readonly account: Account;
  readonly rf: number;
  readonly hosts: readonly Host[];
  readonly origins: readonly Origin[];
  readonly trace: string[] = [];
  readonly violations: Violation[] = [];
  isTargetUp = true;
  hasLostDisk = false;
  /** When hosts last came, went, froze or thawed, or the network last changed. */
  changedAt = 0;
  /** The last moment at which some peers may have been hidden from others. */
  splitUntil = Number.NEGATIVE_INFINITY;

  constructor(seed: number) {
    const simulation = new Simulation(seed);
    const { random } = simulation;
    const account = simulation.newAccount();
    const rf = required(pick(random, [4, 4, 4, 2]), 'an rf');
    const replication = random() < 0.2 ? 'deferred' : 'eager';

    this.simulation = simulation;
    this.account = account;
    this.rf = rf;
    const peers = required(pick(random, [2, 3, 3, 5, 5, 5, 7, 9]), 'a number of peers');
    this.hosts = Array.from({ length: peers }, () =>
      simulation.newHost({ account, rf, replication, donation: 1 + Math.floor(random() * 6) }),
    );
    this.origins = ['a', 'b', 'c', 'd', 'e'].map((name, at) => ({
      url: `https://${name}.test/`,
      flips: at < 2,
      count: 0,
    }));

    simulation.onWarning = (host, message) => this.note(`  ${host.name}: ${message}`);
    simulation.onFault = (host, error) => this.violate('fault', `${host.name}: ${error.stack}`);
    this.note(`${this.hosts.length} peers, rf ${rf}, ${replication} replication`);
  }

  get now(): number {
    return this.simulation.timeline.now;
  }

  get awake(): Host[] {
    return this.hosts.filter(({ awake }) => awake);
  }

  note(line: string): void {
    this.trace.push(`${(this.now / 1_000).toFixed(3).padStart(8)}  ${line}`);
  }

  /** Records a violation, unless one with the same message is already recorded. */
  violate(rule: string, message: string): void {
    if (this.violations.some((known) => known.message === message)) return;

    this.violations.push({ rule, message });
    this.note(`VIOLATION (${rule}): ${message}`);
  }
}
