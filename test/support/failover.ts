// What tests of faults ask of running daemons: who executes, who is alive, and what was reported.
import { expect } from 'vitest';
import { eventually } from './daemon.ts';

/** Asks over the API, which is far cheaper to poll than a command, unless it is out of reach. */
export async function statusOf(daemon) {
  if (daemon.isInNamespace) return (await daemon.json(['status']))[0];
  return daemon.client.status();
}

export const statusesOf = (daemons) => Promise.all(daemons.map(statusOf));

export const without = (daemons, ...gone) => daemons.filter((daemon) => !gone.includes(daemon));

/** Waits until just one of the daemons executes anything, and gives it. */
export function soleExecutor(daemons) {
  return eventually(async () => {
    const statuses = await statusesOf(daemons);
    const executors = daemons.filter((_, index) => statuses[index].executing > 0);
    expect(executors.map(({ name }) => name)).toHaveLength(1);
    return executors[0];
  });
}

/** Waits until each of the daemons holds these, and only these, to be alive. */
export function agreeOnMembers(daemons) {
  return eventually(async () => {
    for (const { peers } of await statusesOf(daemons)) {
      expect(peers).toMatchObject({ alive: daemons.length, suspect: 0 });
    }
  });
}

/** Waits until a CQ has stored its first reading. */
export function baselineSet(daemon, ref) {
  const asked = daemon.isInNamespace ? daemon : daemon.client;
  return eventually(async () => expect(await asked.show(ref)).toMatchObject({ status: 'ok' }));
}

/** The first arrival of each id, since a target may get one again after a failover. */
export function firstArrivals(notifications) {
  return notifications.filter(
    ({ id }, index) => notifications.findIndex((other) => other.id === id) === index,
  );
}

export const idsOf = (notifications) => notifications.map(({ id }) => id);

/** What one CQ told a subscriber or a webhook: `1 > 2` for a change, and otherwise the kind. */
export function storyOf(notifications, name) {
  return notifications
    .filter((notification) => notification.name === name)
    .map(({ kind, previous, value }) => (kind === 'fired' ? `${previous} > ${value}` : kind));
}

/** Waits until a subscriber has printed just this about a CQ. */
export function told(subscriber, name, story) {
  return eventually(() => expect(storyOf(subscriber.notifications, name)).toEqual(story));
}

/** Waits until a webhook has accepted just this about a CQ, repeats aside. */
export function delivered(hook, name, story) {
  return eventually(() => expect(storyOf(firstArrivals(hook.notifications), name)).toEqual(story));
}
