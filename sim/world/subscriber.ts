// A client that stays subscribed to an account, resuming from its cursor on whichever peer is up.
import type { Notification } from '../../src/cq/targets/notification.ts';
import { attempt } from '../../src/runtime/errors.ts';
import { pick } from '../../src/runtime/random.ts';
import type { Host } from './host.ts';
import type { Simulation } from './simulation.ts';
import type { VirtualProcess } from './virtual-process.ts';

const RECONNECT_MS = 1_000;

export class Subscriber {
  /** Goes up each time it attaches. */
  connections = 0;
  readonly #simulation: Simulation;
  readonly #hosts: () => readonly Host[];
  readonly #receive: (notification: Notification) => void;
  #cursor = 'start';
  #connection: { readonly process: VirtualProcess; readonly closing: AbortController } | undefined;

  /** It keeps only its cursor and does not drop duplicates, so that the checkers can see them. */
  constructor(
    simulation: Simulation,
    hosts: () => readonly Host[],
    receive: (notification: Notification) => void,
  ) {
    this.#simulation = simulation;
    this.#hosts = hosts;
    this.#receive = receive;
    this.#keepConnected();
  }

  /** It comes back a moment later, perhaps on another peer. */
  disconnect(): void {
    this.#connection?.closing.abort();
    this.#connection = undefined;
  }

  #keepConnected(): void {
    const { timeline, random } = this.#simulation;
    if (!this.#connection?.process.isAlive) {
      this.disconnect();
      const host = pick(
        random,
        this.#hosts().filter(({ awake }) => awake),
      );
      if (host) void this.#listen(host);
    }
    timeline.after(RECONNECT_MS, () => this.#keepConnected());
  }

  async #listen({ peer, process }: Host): Promise<void> {
    if (!peer || !process) return;

    const connection = { process, closing: new AbortController() };
    const { signal } = connection.closing;
    this.#connection = connection;
    this.connections++;

    for await (const notification of (await attempt(
      peer.subscribe({ from: this.#cursor, signal }),
    )) ?? []) {
      if (signal.aborted) return;
      this.#cursor = notification.cursor;
      this.#receive(notification);
    }
    if (this.#connection === connection) this.disconnect();
  }
}
