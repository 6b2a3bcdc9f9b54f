// Has other eligible peers try what this executor cannot reach, and hands CQs to one that can.
import { z } from 'zod';
import { type Compiled, isWatch, open } from '../../cq/compiled.ts';
import { type SignedSpec, signedSchema } from '../../cq/signing/signed-definition.ts';
import { type Notification, notificationSchema } from '../../cq/targets/notification.ts';
import type { Target } from '../../cq/targets/target.ts';
import type { RingKey } from '../../dht/key.ts';
import type { MoveCqs, SourceTrials } from '../../monitors/second-opinion.ts';
import type { TargetTrials } from '../../notify/outbox.ts';
import type { Member } from '../../overlay/member.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import { method } from '../../overlay/rpc.ts';
import type { Replicator } from '../../replication/replicator.ts';
import { attempt } from '../../runtime/errors.ts';
import { shuffled } from '../../runtime/random.ts';
import type { Matcher } from '../matching/matcher.ts';
import { byNeed, needIn, needOf } from '../matching/need.ts';
import type { Unreachable } from '../matching/unreachable.ts';
import { appoint } from '../owner/appoint.ts';
import type { Roster } from '../roster.ts';

const trialSchema = z.object({
  signed: signedSchema,
  /** Without this, the source is tried. `lane` is the destination. */
  delivery: z
    .object({ lane: z.string(), notification: notificationSchema.extend({ cursor: z.string() }) })
    .optional(),
});

type Trial = z.infer<typeof trialSchema>;

export const TRY = method({ name: 'try', request: trialSchema, reply: z.boolean() });

/** A target that is slower than this for the other peer too is no reason to move. */
const DELIVERY_TRIAL_MS = 4_000;
const SOURCE_TRIAL_MAX_MS = 30_000;

interface Parts {
  readonly overlay: Overlay;
  readonly replicator: Replicator;
  readonly roster: Roster;
  readonly matcher: Matcher;
  readonly unreachable: Unreachable;
}

export class Trials implements SourceTrials, TargetTrials {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** For CQs that share a source. All the others try at once, since an extra read does no harm. */
  async trySources(keys: readonly RingKey[]): Promise<MoveCqs | undefined> {
    const { overlay, roster, unreachable } = this.#parts;
    if (overlay.membership.alive().length === 0) return undefined;

    // CQs on one source can differ in who may run them, so one of each kind is tried.
    const cqs = keys.flatMap((key) => {
      const signed = roster.get(key)?.signed;
      const need = signed && needIn(signed);
      return signed && need ? { key, signed, need } : [];
    });
    const trials = byNeed(cqs, () => undefined).map(async ({ first, items }) => {
      const others = await this.#others(first.key, first.signed);
      const tries = others.map(async (other) =>
        (await this.#ask(other, { signed: first.signed })) ? other : Promise.reject(),
      );
      const helper = await Promise.any(tries).catch(() => undefined);
      return helper ? { helper, need: first.need, keys: items.map(({ key }) => key) } : [];
    });

    const moves = (await Promise.all(trials)).flat();
    if (moves.length === 0) return undefined;
    return async () => {
      for (const { need } of moves) unreachable.add(need.fetchKey);
      await Promise.all(moves.map((move) => this.#moveCqs(move.keys, move.helper)));
    };
  }

  /** The others try in turn, since each success is a delivery. */
  async tryTarget(
    key: RingKey,
    destination: string,
    target: Target,
    notification: Notification,
  ): Promise<MoveCqs | undefined> {
    const signed = this.#parts.roster.get(key)?.signed;
    if (!signed) return undefined;

    for (const other of await this.#others(key, signed)) {
      if (!(await this.#ask(other, { signed, delivery: { lane: destination, notification } })))
        continue;

      return () => {
        this.#parts.unreachable.add(target.url);
        return this.#moveCqs([key], other);
      };
    }
    return undefined;
  }

  async #others(key: RingKey, signed: SignedSpec): Promise<Member[]> {
    const { overlay, matcher } = this.#parts;
    const { neighbours } = await overlay.lookup.locate(key);
    const { spec, compiled } = open(signed);
    const need = needOf(compiled, spec.definition.on);
    const eligible = await matcher.eligible({ need, neighbours });
    return shuffled(overlay.tasks.random, eligible).filter(
      ({ peer }) => peer !== overlay.self.peer,
    );
  }

  async #ask(other: Member, trial: Trial): Promise<boolean> {
    const { rpc, timing } = this.#parts.overlay;
    // Checks or deliveries wait for the answer, so the timeout is as short as the trial allows.
    const trialMs = trial.delivery
      ? DELIVERY_TRIAL_MS
      : sourceTrialMsOf(open(trial.signed).compiled);
    const options = { timeoutMs: trialMs + timing.probeTimeoutMs };
    return (await attempt(rpc.call(other, TRY, trial, options))) ?? false;
  }

  async #moveCqs(keys: readonly RingKey[], executor: Member): Promise<void> {
    const { overlay, roster, replicator } = this.#parts;
    const appointings = keys.flatMap((key) => {
      const cq = roster.get(key);
      return cq?.appointment?.executor === overlay.self.peer ? { key, cq, executor } : [];
    });

    const message = `Handing over to ${executor.name}, which reaches what this peer cannot`;
    overlay.tasks.log.warn({ cqs: appointings.length }, message);
    await attempt(appoint(overlay.membership, replicator, appointings));
  }
}

export function sourceTrialMsOf(compiled: Compiled): number {
  return isWatch(compiled)
    ? Math.min(compiled.timeoutMs, SOURCE_TRIAL_MAX_MS)
    : SOURCE_TRIAL_MAX_MS;
}
