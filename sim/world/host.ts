// A virtual machine that runs the production peer, and everything that can happen to it.
import type { PeerId } from '../../src/dht/identifiers.ts';
import { Peer, type PeerOptions } from '../../src/peer/peer.ts';
import type { Kind } from '../../src/replication/entry.ts';
import { type Log, silentLog } from '../../src/runtime/log.ts';
import type { Machine } from '../../src/runtime/machine.ts';
import { type Random, randomHex, seededRandom } from '../../src/runtime/random.ts';
import type { Change } from '../../src/runtime/storage.ts';
import { inlineExtractor } from '../../src/sources/extraction/extractor.ts';
import type { LiveSources } from '../../src/sources/live/live-sources.ts';
import type { Timeline } from './timeline.ts';
import { VirtualDisk } from './virtual-disk.ts';
import type { VirtualNetwork } from './virtual-network.ts';
import { VirtualProcess } from './virtual-process.ts';
import { VirtualSpillDisk } from './virtual-spill-disk.ts';
import type { VirtualWeb } from './virtual-web.ts';

export type HostOptions = Omit<PeerOptions, 'join'>;

/** The part of a `Simulation` that a host uses and reports to. */
interface HostContext {
  readonly timeline: Timeline;
  readonly random: Random;
  readonly network: VirtualNetwork;
  readonly web: VirtualWeb;
  readonly kinds: readonly Kind[];
  onStore(host: Host, change: Change): void;
  onWarning(host: Host, message: string): void;
  onFault(host: Host, error: Error): void;
}

const MACHINE: Machine = {
  resources: () => ({
    cpuCores: 4,
    diskBytes: 100e9,
    memoryBytes: 8e9,
    bandwidthBitsPerSecond: 100e6,
  }),
  usage: () => ({ cpuMs: 0, memoryBytes: 0 }),
};

/** The virtual web has origins to poll, and no brokers. */
const NO_LIVE_SOURCES: LiveSources = {
  open(_request, listener) {
    listener.down('There are no live sources here.', false);
    return () => {};
  },
};

export class Host {
  readonly options: HostOptions;
  /** The id is stored on the disk, so a host that loses its disk gets a new one. */
  id: PeerId;
  disk: VirtualDisk;
  skewMs = 0;
  hasUplink = true;
  process: VirtualProcess | undefined;
  /** Set once it has joined, until its process ends. */
  peer: Peer | undefined;
  readonly #simulation: HostContext;

  constructor(simulation: HostContext, options: HostOptions) {
    this.options = options;
    this.#simulation = simulation;
    this.id = this.#newId();
    this.disk = this.#newDisk();
  }

  get name(): string {
    return this.options.name;
  }

  /** Its peer, if that is running and not frozen. */
  get awake(): Peer | undefined {
    return this.process?.isFrozen ? undefined : this.peer;
  }

  /** Never settles if the process is killed first. */
  async start(through: readonly Host[]): Promise<Peer> {
    const { timeline, network, web, random, kinds } = this.#simulation;
    const process = new VirtualProcess(timeline, this);
    this.process = process;

    const join = through.map(({ id }) => ({ peer: id, addresses: [] }));
    try {
      this.peer = await Peer.start(
        { ...this.options, join },
        {
          clock: process,
          random: seededRandom(Math.floor(random() * 2 ** 32)),
          log: this.#log(),
          storage: this.disk.mount(process),
          transport: network.attach(this.id, process),
          fetcher: web.fetcherFor(this, process),
          live: NO_LIVE_SOURCES,
          courier: web.courierFor(this, process),
          extractor: inlineExtractor,
          machine: MACHINE,
          spill: { open: () => new VirtualSpillDisk() },
          kinds,
        },
      );
      return this.peer;
    } catch (error) {
      this.kill();
      throw error;
    }
  }

  /** As SIGKILL. */
  kill(): void {
    this.#end(true);
  }

  /** As pulling the plug: nobody is told. */
  powerOff(): void {
    this.#end(false);
  }

  /** The host will come back as a new peer, with a new id and an empty disk. */
  loseDisk(): void {
    this.powerOff();
    this.id = this.#newId();
    this.disk = this.#newDisk();
  }

  #end(isHostUp: boolean): void {
    if (this.process) this.#simulation.network.detach(this.id, isHostUp);
    this.process?.kill();
    // Timers that are hours away would keep the dead peer in memory.
    this.peer?.roles.overlay.tasks.stop();
    this.process = undefined;
    this.peer = undefined;
  }

  #newId(): PeerId {
    return `${this.name}-${randomHex(this.#simulation.random, 6)}`;
  }

  #newDisk(): VirtualDisk {
    const simulation = this.#simulation;
    const disk: VirtualDisk = new VirtualDisk(simulation.timeline, simulation.random, (change) => {
      if (change.table === 'entries' && disk === this.disk) simulation.onStore(this, change);
    });
    return disk;
  }

  #log(): Log {
    const simulation = this.#simulation;
    return {
      ...silentLog,
      warn: (_fields, message) => simulation.onWarning(this, message),
      error: ({ err }, message) =>
        simulation.onFault(this, err instanceof Error ? err : new Error(message)),
    };
  }
}
