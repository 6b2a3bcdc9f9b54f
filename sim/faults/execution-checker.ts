// Guarantees 2 and 5 while faults last: an ended CQ stays ended, and a live one is never left unrun.
import { getOrAdd } from '../../src/runtime/collections.ts';
import type { Host } from '../world/host.ts';
import { CALM_LAN } from '../world/simulation.ts';
import { readStored, type Stored } from '../world/stored.ts';
import { EVERY_MS } from './clients.ts';
import { type FaultContext, shortId } from './context.ts';
import type { Nemesis } from './nemesis.ts';

/** This long after the last fault, failures are detected and misplaced entries handed over. */
const SETTLED_MS = 25_000;

/** A CQ that moves between two live peers may pause for this long. */
const HANDOVER_MS = 1_500;

export interface Held {
  readonly host: Host;
  readonly key: string;
  readonly stored: Stored;
}

/** Every CQ entry and tombstone on the hosts' disks. */
export function heldBy(hosts: readonly Host[]): Held[] {
  return hosts.flatMap((host) =>
    [...host.disk.tables.entries].flatMap(([key, entry]) => {
      const stored = key.includes('/') ? undefined : readStored(entry);
      return stored ? { host, key, stored } : [];
    }),
  );
}

export function isPolling(host: Host, key: string): boolean {
  return host.peer?.roles.executions.claimed.get(key)?.run !== undefined;
}

export class ExecutionChecker {
  readonly #context: FaultContext;
  readonly #nemesis: Nemesis;
  readonly #lastFetchAt = new Map<Host, number>();
  /** By ring key: when it was first stored anywhere, or last changed its definition. */
  readonly #versions = new Map<string, { version: number; at: number }>();

  /** By holder and ring key, since when a CQ has gone unrun. */
  readonly #unrunSince = new Map<string, number>();

  constructor(context: FaultContext, nemesis: Nemesis) {
    this.#context = context;
    this.#nemesis = nemesis;
  }

  fetched(host: Host): void {
    this.#lastFetchAt.set(host, this.#context.now);
  }

  stored(host: Host, key: string, stored: Stored): void {
    if (stored.kind !== 'cq' && stored.kind !== 'tombstone') return;

    const version = stored.kind === 'cq' ? stored.signed.version : Number.POSITIVE_INFINITY;
    if (version > (this.#versions.get(key)?.version ?? 0))
      this.#versions.set(key, { version, at: this.#context.now });

    if (stored.kind !== 'cq') return;

    const before = readStored(host.disk.tables.entries.get(key));
    const { executor, epoch } = stored.appointment ?? {};
    if (executor === host.id && (before?.kind !== 'cq' || before.appointment?.epoch !== epoch)) {
      this.#context.note(`  ${host.name} is appointed to ${shortId(key)} in epoch ${epoch}`);
    }
    if (before?.kind === 'tombstone') {
      this.#context.violate('2', `On ${host.name}, the ended CQ at ${shortId(key)} came back.`);
    }
  }

  /** Call this every second or so. */
  check(): void {
    const context = this.#context;
    const { awake, hosts, now } = context;
    const isDegraded = context.simulation.network.conditions !== CALM_LAN;
    const isImpaired = hosts.some(({ process, disk }) => process?.isFrozen || disk.isFull);
    if (this.#nemesis.hasCuts || isDegraded || isImpaired || hosts.length - awake.length > 1)
      context.splitUntil = now;
    if (isDegraded || now - context.changedAt < SETTLED_MS) return;

    const able = awake.filter(({ disk }) => !disk.isFull);
    const held = heldBy(awake);
    for (const { host, key, stored } of held) {
      if (host.disk.isFull) continue;
      if (now - (this.#versions.get(key)?.at ?? now) < SETTLED_MS) continue;

      if (stored.kind === 'tombstone') this.#checkEnded(host, key, able);
      else if (stored.kind === 'cq' && stored.signed.place === key)
        this.#checkRunning(host, key, held, !stored.signed.terms.includes('"sql"'));
    }
  }

  #checkEnded(holder: Host, key: string, able: readonly Host[]): void {
    for (const host of able) {
      if (isPolling(host, key) && this.#canTalk(host, holder) && !this.#nemesis.hasCuts) {
        this.#context.violate(
          '2',
          `${host.name} runs ${shortId(key)}, which ${holder.name} knows to be ended.`,
        );
      }
    }
  }

  #checkRunning(holder: Host, key: string, all: readonly Held[], isWatch: boolean): void {
    const side = new Set([holder]);
    for (const member of side) {
      for (const host of this.#context.awake) if (this.#canTalk(member, host)) side.add(host);
    }

    const isFetching = (host: Host): boolean =>
      this.#context.now - (this.#lastFetchAt.get(host) ?? 0) < 5 * EVERY_MS;
    const isEnded = all.some(
      (held) =>
        held.key === key &&
        side.has(held.host) &&
        (held.stored.kind !== 'cq' || held.stored.signed.place !== key),
    );
    const subject = `${holder.name} holds ${shortId(key)}`;
    if (
      isEnded ||
      [...side].some((host) => isPolling(host, key) && (!isWatch || isFetching(host)))
    ) {
      this.#unrunSince.delete(subject);
      return;
    }

    const since = Math.max(
      getOrAdd(this.#unrunSince, subject, () => this.#context.now),
      this.#context.changedAt + SETTLED_MS,
    );
    if (this.#context.now - since > HANDOVER_MS)
      this.#context.violate('5', `${subject}, and nobody on its side runs it.`);
  }

  #canTalk(a: Host, b: Host): boolean {
    return a === b || (!this.#nemesis.isCut(a, b) && !this.#nemesis.isCut(b, a));
  }
}
