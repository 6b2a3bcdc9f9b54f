// Checks a healed overlay: guarantees 1 and 2, one executor for each CQ, enough copies, and no
// polling for a CQ that is gone.
import type { CqSummary } from '../../src/peer/views.ts';
import { groupBy } from '../../src/runtime/collections.ts';
import type { Expectation } from './clients.ts';
import { type FaultContext, shortId } from './context.ts';
import { type Held, heldBy, isPolling } from './execution-checker.ts';

/** A write acknowledged with too few copies may be lost with a disk, and that is no violation. */
export function isExcused(context: FaultContext, { lacksCopies }: Expectation): boolean {
  return lacksCopies && context.hasLostDisk;
}

export function checkMembership(context: FaultContext): void {
  for (const host of context.hosts) {
    const alive = host.peer?.peers().filter(({ state }) => state === 'alive') ?? [];
    if (alive.length !== context.hosts.length) {
      context.violate(
        'convergence',
        `${host.name} sees ${alive.length} of ${context.hosts.length} peers alive.`,
      );
    }
  }
}

export function checkExpectation(
  context: FaultContext,
  expected: Expectation,
  listed: CqSummary | undefined,
): void {
  const { name, posted, firstHolders = [], isTerminateSent, terminatedId } = expected;
  const entries = heldBy(context.hosts).filter(
    ({ stored }) => idOf(stored) === (terminatedId ?? listed?.id ?? posted?.id),
  );
  const runners = context.hosts.flatMap((host) =>
    [...new Set(entries.map(({ key }) => key))]
      .filter((key) => isPolling(host, key))
      .map(() => host.name),
  );

  if (isExcused(context, expected)) {
    const hasSurvivor = context.hosts.some(({ id }) => firstHolders.includes(id));
    if (hasSurvivor && entries.length === 0)
      context.violate('1', `${name} is gone, though a peer that stored it is not.`);
    return;
  }

  if (terminatedId !== undefined) {
    if (listed?.id === terminatedId || runners.length > 0)
      context.violate('2', `${name} was terminated, but is listed or run.`);
    return;
  }
  if (!listed) {
    if (posted && !isTerminateSent)
      context.violate('1', `${name} was acknowledged, but is not listed.`);
    else if (runners.length > 0) context.violate('convergence', `${name} is run, but not listed.`);
    return;
  }

  if (runners.length !== 1) {
    const rule = runners.length === 0 ? '1' : '5';
    context.violate(
      rule,
      `${name} has ${runners.length} executors${runners.length > 0 ? `: ${runners.join(', ')}` : ''}.`,
    );
  }
  const versions = entries.map(({ stored }) => (stored.kind === 'cq' ? stored.signed.version : 0));
  if (posted?.id === listed.id && Math.max(...versions) < posted.version) {
    context.violate('1', `Version ${posted.version} of ${name} was acknowledged, and is gone.`);
  }
}

/** An executor outside the list holds one copy more. */
export function checkCopies(context: FaultContext): void {
  const wanted = Math.min(context.rf + 1, context.hosts.length);

  for (const [key, copies] of groupBy(heldBy(context.hosts), (held) => held.key)) {
    const versions = new Set(
      copies.map(({ stored }) => (stored.kind === 'cq' ? stored.digest : stored.kind)),
    );
    if (copies.length < wanted || copies.length > wanted + 1 || versions.size > 1) {
      const found = `${copies.length} copies in ${versions.size} versions`;
      context.violate(
        'convergence',
        `${shortId(key)} has ${found}, and should have ${wanted} in one.`,
      );
    }
  }
}

/** `polled` holds the URLs fetched since things settled. */
export function checkPolling(
  context: FaultContext,
  polled: ReadonlySet<string>,
  listed: readonly CqSummary[],
  expected: readonly Expectation[],
): void {
  const wanted = new Set(listed.map(({ definition }) => sourceOf(definition)));
  const excused = expected
    .filter((one) => isExcused(context, one))
    .flatMap(({ origins }) => [...origins]);

  for (const { url } of context.origins) {
    if (polled.has(url) === wanted.has(url) || excused.some((origin) => origin.url === url))
      continue;
    context.violate(
      'convergence',
      `${url} is ${polled.has(url) ? 'polled for no CQ' : 'watched, but not polled'}.`,
    );
  }
}

export function sourceOf(definition: CqSummary['definition']): string | undefined {
  return definition && 'source' in definition ? definition.source : undefined;
}

function idOf(stored: Held['stored']): string | undefined {
  if (stored.kind === 'cq') return stored.signed.id;
  return stored.kind === 'tombstone' ? stored.id : undefined;
}
