// After healing: guarantees 1 and 2, one executor for each CQ, full lists, and no orphan polling.
import type { CqSummary } from '../../src/peer/views.ts';
import { groupBy } from '../../src/runtime/collections.ts';
import type { Promised } from './clients.ts';
import { type Scene, short } from './context.ts';
import { type Held, heldBy, isPolling } from './execution-checker.ts';

/** A write with few copies is promised only while one of them survives, so a lost disk may undo it. */
export function isExcused(scene: Scene, { isShort }: Promised): boolean {
  return isShort && scene.hasLostDisk;
}

export function checkMembership(scene: Scene): void {
  for (const host of scene.hosts) {
    const alive = host.peer?.peers().filter(({ state }) => state === 'alive') ?? [];
    if (alive.length !== scene.hosts.length) {
      scene.violate(
        'convergence',
        `${host.name} sees ${alive.length} of ${scene.hosts.length} peers alive.`,
      );
    }
  }
}

export function checkPromise(
  scene: Scene,
  promised: Promised,
  listed: CqSummary | undefined,
): void {
  const { name, posted, firstHolders = [], isTerminateSent, terminatedId } = promised;
  const entries = heldBy(scene.hosts).filter(
    ({ stored }) => idOf(stored) === (terminatedId ?? listed?.id ?? posted?.id),
  );
  const runners = scene.hosts.flatMap((host) =>
    [...new Set(entries.map(({ key }) => key))]
      .filter((key) => isPolling(host, key))
      .map(() => host.name),
  );

  if (isExcused(scene, promised)) {
    const hasSurvivor = scene.hosts.some(({ id }) => firstHolders.includes(id));
    if (hasSurvivor && entries.length === 0)
      scene.violate('1', `${name} is gone, though a peer that stored it is not.`);
    return;
  }

  if (terminatedId !== undefined) {
    if (listed?.id === terminatedId || runners.length > 0)
      scene.violate('2', `${name} was terminated, but is listed or run.`);
    return;
  }
  if (!listed) {
    if (posted && !isTerminateSent)
      scene.violate('1', `${name} was acknowledged, but is not listed.`);
    else if (runners.length > 0) scene.violate('convergence', `${name} is run, but not listed.`);
    return;
  }

  if (runners.length !== 1) {
    const rule = runners.length === 0 ? '1' : '5';
    scene.violate(
      rule,
      `${name} has ${runners.length} executors${runners.length > 0 ? `: ${runners.join(', ')}` : ''}.`,
    );
  }
  const versions = entries.map(({ stored }) => (stored.kind === 'cq' ? stored.signed.version : 0));
  if (posted?.id === listed.id && Math.max(...versions) < posted.version) {
    scene.violate('1', `Version ${posted.version} of ${name} was acknowledged, and is gone.`);
  }
}

/** An executor outside the list holds one copy more. */
export function checkCopies(scene: Scene): void {
  const wanted = Math.min(scene.rf + 1, scene.hosts.length);

  for (const [key, copies] of groupBy(heldBy(scene.hosts), (held) => held.key)) {
    const versions = new Set(
      copies.map(({ stored }) => (stored.kind === 'cq' ? stored.digest : stored.kind)),
    );
    if (copies.length < wanted || copies.length > wanted + 1 || versions.size > 1) {
      const found = `${copies.length} copies in ${versions.size} versions`;
      scene.violate('convergence', `${short(key)} has ${found}, and should have ${wanted} in one.`);
    }
  }
}

/** `polled` holds the URLs fetched since things settled. */
export function checkPolling(
  scene: Scene,
  polled: ReadonlySet<string>,
  listed: readonly CqSummary[],
  promised: readonly Promised[],
): void {
  const wanted = new Set(listed.map(({ definition }) => sourceOf(definition)));
  const excused = promised
    .filter((one) => isExcused(scene, one))
    .flatMap(({ origins }) => [...origins]);

  for (const { url } of scene.origins) {
    if (polled.has(url) === wanted.has(url) || excused.some((origin) => origin.url === url))
      continue;
    scene.violate(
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
