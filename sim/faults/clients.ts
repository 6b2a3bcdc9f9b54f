// Users who post, update and terminate CQs on any peer, and remember what was acknowledged.
import { parseDefinition } from '../../src/cq/definition.ts';
import type { Peer } from '../../src/peer/peer.ts';
import type { Posted } from '../../src/peer/views.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import { required } from '../../src/runtime/invariant.ts';
import { pick } from '../../src/runtime/random.ts';
import { type FaultContext, type Origin, TARGET_URL } from './context.ts';

export const EVERY_MS = 2_000;

/** What must hold of the CQ with one name, given the requests that were acknowledged. */
export interface Expectation {
  readonly name: string;
  /** The source of every definition that was ever sent, acknowledged or not. */
  readonly origins: Set<Origin>;
  /** The acknowledged post with the highest version. */
  posted?: Posted;
  /** The peers that held its first acknowledged post. */
  firstHolders?: readonly string[];
  /** Some post of it was acknowledged with fewer copies than a full list has. */
  lacksCopies: boolean;
  isTerminateSent: boolean;
  /** The id that an acknowledged `terminate` ended. A post that raced it may start the name anew. */
  terminatedId?: string;
}

export class Clients {
  readonly expected: Expectation[] = [];
  readonly #context: FaultContext;

  constructor(context: FaultContext) {
    this.#context = context;
  }

  /** Never settles if its peer is killed first. */
  async act(): Promise<void> {
    const { random } = this.#context.simulation;
    const known = pick(
      random,
      this.expected.filter(({ isTerminateSent }) => !isTerminateSent),
    );
    const choice = random();

    if (!known || choice < 0.35) await this.create();
    else if (choice < 0.8) await this.#post(known);
    else await this.#terminate(known);
  }

  create(): Promise<void> {
    const name = `cq${this.expected.length + 1}`;
    const origins = new Set<Origin>();
    const expected = { name, origins, lacksCopies: false, isTerminateSent: false };
    this.expected.push(expected);
    return this.#post(expected);
  }

  /** An update changes the source, which moves the CQ, or only a field that does not. */
  async #post(expected: Expectation): Promise<void> {
    const { simulation, origins, rf, hosts } = this.#context;
    const last = [...expected.origins].at(-1);
    const { random } = simulation;
    const origin = last && random() < 0.5 ? last : required(pick(random, origins), 'an origin');

    const definition = parseDefinition({
      name: expected.name,
      source: origin.url,
      item: 'json:$.value',
      every: `${EVERY_MS}ms`,
      timeout: `${5 + Math.floor(simulation.random() * 3)}s`,
      notify: [TARGET_URL],
    });

    await this.#ask(`post ${expected.name} on ${origin.url}`, async (peer) => {
      expected.origins.add(origin);
      const [posted] = await peer.post([definition]);
      if (!posted) throw new Error('A post gave no result.');

      expected.firstHolders ??= posted.replicas;
      expected.lacksCopies ||=
        posted.warning !== undefined || posted.replicas.length < Math.min(rf + 1, hosts.length);
      if (posted.version >= (expected.posted?.version ?? 0)) expected.posted = posted;
      return `version ${posted.version}, run by ${posted.executor}, held by ${posted.replicas.join(' ')}`;
    });
  }

  async #terminate(expected: Expectation): Promise<void> {
    await this.#ask(`terminate ${expected.name}`, async (peer) => {
      expected.isTerminateSent = true;
      const [terminated] = await peer.terminate([expected.name]);

      expected.lacksCopies ||= terminated?.warning !== undefined;
      expected.terminatedId = terminated?.id;
      return 'done';
    });
  }

  async #ask(request: string, send: (peer: Peer) => Promise<string>): Promise<void> {
    const context = this.#context;
    const host = pick(context.simulation.random, context.awake);
    if (!host?.awake) return;

    context.note(`${host.name} is asked to ${request}`);
    try {
      context.note(`  ${request}: ${await send(host.awake)}`);
    } catch (error) {
      if (!(error instanceof PeercqError)) throw error;
      context.note(`  ${request} failed: ${error.message}`);
    }
  }
}
