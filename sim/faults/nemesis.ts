// Injects faults at random, each for a while, and in the end heals them all. "Nemesis" is the name
// that Jepsen and other fault-injection tests give this role.
import { attempt } from '../../src/runtime/errors.ts';
import { pick, shuffled } from '../../src/runtime/random.ts';
import type { Host } from '../world/host.ts';
import { CALM_LAN } from '../world/simulation.ts';
import type { FaultContext } from './context.ts';

type Undo = () => void;
type Cut = (from: Host, to: Host) => boolean;

const FAULT_MAX_MS = 45_000;
const SKEW_MAX_MS = 3_600_000;
const RESTART_RETRY_MS = 2_000;
const CATCH_UP_MS = 3_000;

export class Nemesis {
  readonly #context: FaultContext;
  readonly #active = new Set<Undo>();
  readonly #cuts = new Set<Cut>();
  /** Hosts that a fault keeps down. Any other that is not running is restarted. */
  readonly #down = new Set<Host>();
  #disksLeft: number;
  #restartedAt = Number.NEGATIVE_INFINITY;

  constructor(context: FaultContext) {
    this.#context = context;
    // Losing more disks than this could destroy every copy of an entry, which no guarantee covers.
    this.#disksLeft = Math.min(context.rf, context.hosts.length - 1);

    context.simulation.network.isCut = (from, to) => {
      if (this.#cuts.size === 0) return false;
      const [a, b] = [from, to].map((peer) => context.hosts.find(({ id }) => id === peer));
      return a !== undefined && b !== undefined && this.isCut(a, b);
    };
  }

  isCut(from: Host, to: Host): boolean {
    return [...this.#cuts].some((cut) => cut(from, to));
  }

  get hasCuts(): boolean {
    return this.#cuts.size > 0;
  }

  injectFault(): void {
    const { random, timeline } = this.#context.simulation;
    const faults = [
      this.#crash,
      this.#crash,
      this.#crash,
      this.#crashAll,
      this.#loseDisk,
      this.#stop,
      this.#freeze,
      this.#freeze,
      this.#skew,
      this.#fillDisk,
      this.#cutUplink,
      this.#downTarget,
      this.#degradeNetwork,
      this.#partition,
      this.#partition,
      this.#cutOneWay,
      this.#cutLink,
    ];
    const host = pick(random, this.#context.hosts);
    const undo = host && pick(random, faults)?.call(this, host);
    if (!undo) return;

    this.#context.changedAt = timeline.now;
    this.#active.add(undo);
    timeline.after(random() ** 2 * FAULT_MAX_MS, () => this.#undo(undo));
  }

  heal(): void {
    for (const undo of this.#active) this.#undo(undo);
  }

  #undo(undo: Undo): void {
    if (!this.#active.delete(undo)) return;
    this.#context.changedAt = this.#context.now;
    undo();
  }

  #crash(host: Host): Undo | undefined {
    if (this.#down.has(host)) return undefined;

    const isSilent = this.#context.simulation.random() < 0.5;
    this.#context.note(`${host.name} ${isSilent ? 'loses power' : 'is killed'}`);
    if (isSilent) host.powerOff();
    else host.kill();
    return this.#keepDown(host);
  }

  #crashAll(spared: Host): Undo {
    const { hosts, simulation } = this.#context;
    const victims = simulation.random() < 0.5 ? hosts : hosts.filter((host) => host !== spared);
    const undos = victims.flatMap((host) => this.#crash(host) ?? []);
    return () => {
      for (const undo of undos) simulation.timeline.after(simulation.random() * 4_000, undo);
    };
  }

  #loseDisk(host: Host): Undo | undefined {
    // Wait until no other host is joining. One that had met only this host could never find the
    // rest.
    const isSettled = this.#context.hosts.every(
      (other) => other === host || other.peer || this.#down.has(other),
    );
    if (this.#down.has(host) || this.#disksLeft === 0 || !isSettled || !host.peer) return undefined;

    this.#disksLeft--;
    this.#context.note(`${host.name} loses its disk`);
    this.#context.hasLostDisk = true;
    host.loseDisk();
    return this.#keepDown(host);
  }

  #stop(host: Host): Undo | undefined {
    const { awake, process } = host;
    if (!awake || this.#down.has(host)) return undefined;

    this.#context.note(`${host.name} is asked to stop`);
    void awake.stop().then(() => {
      if (host.process !== process) return;
      host.kill();
      this.#restart(host);
    });
    return this.#keepDown(host);
  }

  #freeze(host: Host): Undo | undefined {
    const { process } = host;
    if (!process || process.isFrozen) return undefined;

    process.freeze();
    return this.#during(`${host.name} is frozen`, () => process.thaw());
  }

  #skew(host: Host): undefined {
    host.skewMs = Math.round((2 * this.#context.simulation.random() - 1) ** 3 * SKEW_MAX_MS);
    this.#context.note(`${host.name}'s clock jumps to ${host.skewMs / 1_000} s off`);
  }

  #fillDisk(host: Host): Undo | undefined {
    const { disk } = host;
    if (disk.isFull) return undefined;

    disk.isFull = true;
    return this.#during(`${host.name}'s disk is full`, () => {
      disk.isFull = false;
    });
  }

  #cutUplink(host: Host): Undo | undefined {
    if (!host.hasUplink) return undefined;

    host.hasUplink = false;
    return this.#during(`${host.name} has no uplink`, () => {
      host.hasUplink = true;
    });
  }

  #downTarget(): Undo | undefined {
    if (!this.#context.isTargetUp) return undefined;

    this.#context.isTargetUp = false;
    return this.#during('the webhook is down', () => {
      this.#context.isTargetUp = true;
    });
  }

  #degradeNetwork(): Undo | undefined {
    const { network, random } = this.#context.simulation;
    if (network.conditions !== CALM_LAN) return undefined;

    const [loss, duplication, delayMs] = [
      random() * 0.3,
      random() * 0.3,
      Math.ceil(random() ** 2 * 1_500),
    ];
    network.conditions = { loss, duplication, delayMs: [1, delayMs] };
    const share = (fraction: number): string => `${Math.round(fraction * 100)}%`;
    return this.#during(
      `messages: ${share(loss)} lost, ${share(duplication)} doubled, up to ${delayMs} ms late`,
      () => {
        network.conditions = CALM_LAN;
      },
    );
  }

  #partition(): Undo {
    const side = this.#someHosts();
    return this.#cut(
      `${namesOf(side)} and the rest are cut apart`,
      (a, b) => side.includes(a) !== side.includes(b),
    );
  }

  #cutOneWay(): Undo {
    const side = this.#someHosts();
    return this.#cut(
      `nothing from ${namesOf(side)} reaches the rest`,
      (a, b) => side.includes(a) && !side.includes(b),
    );
  }

  #cutLink(): Undo {
    const ends = shuffled(this.#context.simulation.random, this.#context.hosts).slice(0, 2);
    return this.#cut(
      `the link between ${namesOf(ends)} is down`,
      (a, b) => ends.includes(a) && ends.includes(b),
    );
  }

  #cut(description: string, cut: Cut): Undo {
    this.#cuts.add(cut);
    return this.#during(description, () => this.#cuts.delete(cut));
  }

  #someHosts(): Host[] {
    const { hosts, simulation } = this.#context;
    return shuffled(simulation.random, hosts).slice(
      0,
      1 + Math.floor(simulation.random() * (hosts.length - 1)),
    );
  }

  #during(description: string, undo: Undo): Undo {
    this.#context.note(description);
    return () => {
      this.#context.note(`over: ${description}`);
      undo();
    };
  }

  #keepDown(host: Host): Undo {
    // Peers that are never up together long enough to exchange their state count as partitioned.
    const { now } = this.#context;
    if (this.#down.size > 0 || now - this.#restartedAt < CATCH_UP_MS)
      this.#context.splitUntil = now;

    this.#down.add(host);
    return () => {
      this.#down.delete(host);
      this.#restart(host);
    };
  }

  /** A host with a new disk needs an invite, and tries again until some member answers. */
  #restart(host: Host): void {
    const { hosts, simulation } = this.#context;
    if (host.process || this.#down.has(host)) return;

    this.#restartedAt = this.#context.now;
    const isNewPeer = host.disk.tables.local.size === 0;
    this.#context.note(`${host.name} ${isNewPeer ? 'joins anew' : 'restarts'}`);
    this.#context.changedAt = this.#context.now;

    void attempt(host.start(isNewPeer ? hosts.filter((other) => other !== host) : [])).then(
      (peer) => {
        this.#context.changedAt = this.#context.now;
        if (!peer) simulation.timeline.after(RESTART_RETRY_MS, () => this.#restart(host));
      },
    );
  }
}

function namesOf(hosts: readonly Host[]): string {
  return hosts
    .map(({ name }) => name)
    .sort()
    .join(', ');
}
