// Users who post, update and terminate CQs on any peer, and remember what was acknowledged.
import { parseDefinition } from '../../src/cq/definition.ts';
import type { Peer } from '../../src/peer/peer.ts';
import type { Posted } from '../../src/peer/views.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import { pick } from '../../src/runtime/random.ts';
import { type Origin, type Scene, TARGET_URL } from './context.ts';

export const EVERY_MS = 2_000;

/** What the users have been promised about one name. */
export interface Promised {
  readonly name: string;
  /** The source of every definition that was ever sent, acknowledged or not. */
  readonly origins: Set<Origin>;
  /** The acknowledged post with the highest version. */
  posted?: Posted;
  /** The peers that held its first acknowledged post. */
  firstHolders?: readonly string[];
  /** Some post of it was acknowledged with fewer copies than a full list has. */
  isShort: boolean;
  isTerminateSent: boolean;
  /** The id that an acknowledged `terminate` ended. A post that raced it may start the name anew. */
  terminatedId?: string;
}

export class Clients {
  readonly promised: Promised[] = [];
  readonly #scene: Scene;

  constructor(scene: Scene) {
    this.#scene = scene;
  }

  /** Never settles if its peer is killed first. */
  async act(): Promise<void> {
    const { random } = this.#scene.simulation;
    const known = pick(
      random,
      this.promised.filter(({ isTerminateSent }) => !isTerminateSent),
    );
    const choice = random();

    if (!known || choice < 0.35) await this.create();
    else if (choice < 0.8) await this.#post(known);
    else await this.#terminate(known);
  }

  create(): Promise<void> {
    const name = `cq${this.promised.length + 1}`;
    const promised = { name, origins: new Set<Origin>(), isShort: false, isTerminateSent: false };
    this.promised.push(promised);
    return this.#post(promised);
  }

  /** An update changes the source, which moves the CQ, or only a field that does not. */
  async #post(promised: Promised): Promise<void> {
    const { simulation, origins, rf, hosts } = this.#scene;
    const last = [...promised.origins].at(-1);
    const origin = last && simulation.random() < 0.5 ? last : pick(simulation.random, origins);
    if (!origin) return;

    const definition = parseDefinition({
      name: promised.name,
      source: origin.url,
      item: 'json:$.value',
      every: `${EVERY_MS}ms`,
      timeout: `${5 + Math.floor(simulation.random() * 3)}s`,
      notify: [TARGET_URL],
    });

    await this.#ask(`post ${promised.name} on ${origin.url}`, async (peer) => {
      promised.origins.add(origin);
      const [posted] = await peer.post([definition]);
      if (!posted) throw new Error('A post gave no result.');

      promised.firstHolders ??= posted.replicas;
      promised.isShort ||=
        posted.warning !== undefined || posted.replicas.length < Math.min(rf + 1, hosts.length);
      if (posted.version >= (promised.posted?.version ?? 0)) promised.posted = posted;
      return `version ${posted.version}, run by ${posted.executor}, held by ${posted.replicas.join(' ')}`;
    });
  }

  async #terminate(promised: Promised): Promise<void> {
    await this.#ask(`terminate ${promised.name}`, async (peer) => {
      promised.isTerminateSent = true;
      const [terminated] = await peer.terminate([promised.name]);

      promised.isShort ||= terminated?.warning !== undefined;
      promised.terminatedId = terminated?.id;
      return 'done';
    });
  }

  async #ask(request: string, send: (peer: Peer) => Promise<string>): Promise<void> {
    const scene = this.#scene;
    const host = pick(scene.simulation.random, scene.awake);
    if (!host?.awake) return;

    scene.note(`${host.name} is asked to ${request}`);
    try {
      scene.note(`  ${request}: ${await send(host.awake)}`);
    } catch (error) {
      if (!(error instanceof PeercqError)) throw error;
      scene.note(`  ${request} failed: ${error.message}`);
    }
  }
}
