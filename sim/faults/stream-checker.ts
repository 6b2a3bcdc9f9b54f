// Publishes to a two-stream join while faults strike, and compares its rows with a nested loop.
import { parseDefinition } from '../../src/cq/definition.ts';
import type { Notification } from '../../src/cq/targets/notification.ts';
import type { Peer } from '../../src/peer/peer.ts';
import { attempt } from '../../src/runtime/errors.ts';
import { pick } from '../../src/runtime/random.ts';
import type { FaultContext } from './context.ts';

const JOIN_NAME = 'pairs';

const KEYS = 6;

interface Sent {
  readonly stream: 'a' | 'b';
  /** Padded, so that the state outgrows the journal and both ways of saving are used. */
  readonly row: { readonly n: number; readonly k: number; readonly padding: string };
  isAcknowledged: boolean;
  lacksCopies: boolean;
}

export class StreamChecker {
  readonly #context: FaultContext;
  readonly #sent: Sent[] = [];

  constructor(context: FaultContext) {
    this.#context = context;
  }

  async post(peer: Peer): Promise<void> {
    const streams = { a: { source: 'stream:a' }, b: { source: 'stream:b' } };
    const sql = 'SELECT a.n AS x, b.n AS y FROM a JOIN b ON a.k = b.k';
    await peer.post([parseDefinition({ name: JOIN_NAME, streams, sql })]);
  }

  /** Never settles if its peer is killed first. */
  async publish(): Promise<void> {
    const { simulation, awake } = this.#context;
    const { random } = simulation;
    const peer = pick(random, awake)?.awake;
    if (!peer) return;

    const row = {
      n: this.#sent.length,
      k: Math.floor(random() * KEYS),
      padding: '.'.repeat(random() * 400),
    };
    const sent: Sent = {
      stream: random() < 0.5 ? 'a' : 'b',
      row,
      isAcknowledged: false,
      lacksCopies: false,
    };
    this.#sent.push(sent);

    const published = await attempt(peer.publish(sent.stream, [row]));
    sent.isAcknowledged = published !== undefined;
    sent.lacksCopies = published?.warning !== undefined;
  }

  /** Crashes change nothing in the rows. A split may repeat some, and loses none. */
  judge(notifications: Iterable<Notification>): void {
    const context = this.#context;
    const own = [...notifications].filter(({ name }) => name === JOIN_NAME);
    const counts = new Map<string, number>();
    for (const { x, y } of own.flatMap(({ rows = [] }) => rows))
      counts.set(`${x} ${y}`, (counts.get(`${x} ${y}`) ?? 0) + 1);

    const wasSplit = Number.isFinite(context.splitUntil);
    const mayLose = wasSplit && context.hasLostDisk;
    for (const a of this.#sent.filter(({ stream }) => stream === 'a')) {
      for (const b of this.#sent.filter(({ stream, row }) => stream === 'b' && row.k === a.row.k)) {
        const pair = `${a.row.n} ${b.row.n}`;
        const count = counts.get(pair) ?? 0;
        const isOwed = [a, b].every(
          ({ isAcknowledged, lacksCopies }) =>
            isAcknowledged && !(lacksCopies && context.hasLostDisk),
        );
        counts.delete(pair);

        if (count === 0 && isOwed && !mayLose)
          context.violate('1', `The join never gave the pair ${pair}.`);
        if (count > 1 && !wasSplit)
          context.violate('3', `The join gave the pair ${pair} ${count} times.`);
      }
    }

    for (const pair of counts.keys())
      context.violate('6', `The join gave the pair ${pair}, which does not match.`);
  }
}
