// Tells this peer's outage from the source's or the target's, by having another peer try.
import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { type Compiled, isWatch, open } from '../../cq/compiled.ts';
import { type SignedSpec, signedSchema } from '../../cq/signing/signed-definition.ts';
import { type Notification, notificationSchema } from '../../cq/targets/notification.ts';
import type { Target } from '../../cq/targets/target.ts';
import type { RingKey } from '../../dht/key.ts';
import type { InputSources } from '../../monitors/streams/inputs/input-sources.ts';
import type { Poller } from '../../monitors/watches/poller.ts';
import type { Courier } from '../../notify/courier.ts';
import { byDestination } from '../../notify/destinations.ts';
import type { Member } from '../../overlay/member.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import { method } from '../../overlay/rpc.ts';
import { attempt } from '../../runtime/errors.ts';
import { shuffled } from '../../runtime/random.ts';
import { TARGET_TRIAL_GAP_MAX_MS, TARGET_TRIAL_GAP_MIN_MS, TROUBLES_MAX } from '../limits.ts';
import type { Bidder } from '../matching/bidder.ts';
import type { Matcher } from '../matching/matcher.ts';
import { byNeed, needIn, needOf } from '../matching/need.ts';
import type { Owner } from '../owner/owner.ts';
import type { Roster } from '../roster.ts';

const trialSchema = z.object({
  signed: signedSchema,
  /** Without this, the source is tried. */
  delivery: z
    .object({ lane: z.string(), notification: notificationSchema.extend({ cursor: z.string() }) })
    .optional(),
});

type Trial = z.infer<typeof trialSchema>;

const TRY = method({ name: 'try', request: trialSchema, reply: z.boolean() });

/** A target that is slower than this for the other peer too is no reason to move. */
const DELIVERY_TRIAL_MS = 4_000;
const SOURCE_TRIAL_MAX_MS = 30_000;

type HandOver = () => Promise<void>;

interface Parts {
  readonly overlay: Overlay;
  readonly roster: Roster;
  readonly matcher: Matcher;
  readonly owner: Owner;
  readonly bidder: Bidder;
  readonly poller: Poller;
  readonly inputSources: InputSources;
  readonly courier: Courier;
}

export class SecondOpinion {
  readonly #parts: Parts;
  /** By target URL: when others may next be asked to try it, in monotonic time. */
  readonly #nextTrials = new LRUCache<string, { at: number; gapMs: number }>({
    maxSize: TROUBLES_MAX,
    sizeCalculation: () => 1,
  });
  readonly #closing = new AbortController();

  constructor(parts: Parts) {
    this.#parts = parts;
    parts.overlay.rpc.handle(TRY, (trial) => this.#try(trial));
  }

  close(): void {
    this.#closing.abort();
  }

  /** For CQs that share a source. All the others try at once, since an extra read does no harm. */
  async onSource(keys: readonly RingKey[]): Promise<HandOver | undefined> {
    const { overlay, roster, bidder } = this.#parts;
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
      for (const { need } of moves) bidder.noteTrouble(need.fetchKey);
      await Promise.all(moves.map((move) => this.#handOver(move.keys, move.helper)));
    };
  }

  /** The others try in turn, since each success is a delivery. */
  async onTarget(
    key: RingKey,
    destination: string,
    target: Target,
    notification: Notification,
  ): Promise<HandOver | undefined> {
    const { roster, overlay } = this.#parts;
    const signed = roster.get(key)?.signed;
    const now = overlay.tasks.clock.monotonic();
    const { at = now, gapMs = 0 } = this.#nextTrials.get(target.url) ?? {};
    if (!signed || now < at) return undefined;

    // A target that is down for everyone must not get every retry five times over.
    const wasRecent = now - at < TARGET_TRIAL_GAP_MAX_MS;
    const nextGapMs = Math.min(
      Math.max(wasRecent ? 2 * gapMs : 0, TARGET_TRIAL_GAP_MIN_MS),
      TARGET_TRIAL_GAP_MAX_MS,
    );
    this.#nextTrials.set(target.url, { at: now + nextGapMs, gapMs: nextGapMs });

    for (const other of await this.#others(key, signed)) {
      if (!(await this.#ask(other, { signed, delivery: { lane: destination, notification } })))
        continue;

      this.#nextTrials.delete(target.url);
      return () => {
        this.#parts.bidder.noteTrouble(target.url);
        return this.#handOver([key], other);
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
    // The checks or the destination stand still meanwhile, so a lost request must not be waited for long.
    const trialMs = trial.delivery
      ? DELIVERY_TRIAL_MS
      : sourceTrialMsOf(open(trial.signed).compiled);
    const options = { timeoutMs: trialMs + timing.probeTimeoutMs };
    return (await attempt(rpc.call(other, TRY, trial, options))) ?? false;
  }

  async #handOver(keys: readonly RingKey[], executor: Member): Promise<void> {
    const { overlay, roster, owner } = this.#parts;
    const appointings = keys.flatMap((key) => {
      const cq = roster.get(key);
      return cq?.appointment?.executor === overlay.self.peer ? { key, cq, executor } : [];
    });

    const message = `Handing over to ${executor.name}, which reaches what this peer cannot`;
    overlay.tasks.log.warn({ cqs: appointings.length }, message);
    await attempt(owner.appoint(appointings));
  }

  async #try({ signed, delivery }: Trial): Promise<boolean> {
    const { overlay, bidder, courier } = this.#parts;
    const { compiled } = open(signed);
    if (overlay.self.departure || (await bidder.refusal(needOf(compiled)))) return false;

    if (!delivery) return this.#reachesSources(compiled);

    const target = byDestination(compiled.targets).get(delivery.lane);
    const result =
      target && (await courier.deliver(target, delivery.notification, this.#closing.signal));
    return result?.kind === 'delivered';
  }

  async #reachesSources(compiled: Compiled): Promise<boolean> {
    const { poller, inputSources } = this.#parts;
    const timeoutMs = sourceTrialMsOf(compiled);
    if (isWatch(compiled)) {
      return !(await poller.readOnce(compiled.request, { item: 'status' }, timeoutMs)).unreachable;
    }

    const trials = compiled.inputs.map((input) => inputSources.reaches(input, timeoutMs));
    return (await Promise.all(trials)).every(Boolean);
  }
}

function sourceTrialMsOf(compiled: Compiled): number {
  return isWatch(compiled)
    ? Math.min(compiled.timeoutMs, SOURCE_TRIAL_MAX_MS)
    : SOURCE_TRIAL_MAX_MS;
}
