// Opens a run's network access. It may reach any address that the user typed, with --proxy and
// --ca.
import { systemClock } from '../../../src/runtime/clock.ts';
import { Outbound } from '../../../src/sources/network/outbound.ts';
import { RUN_SETTINGS } from '../../daemon/settings/setting-names.ts';
import { type Flags, readSettings } from '../../daemon/settings/settings.ts';

export async function openOutbound(flags: Flags): Promise<Outbound> {
  const { proxy, ca } = await readSettings(flags, process.env, RUN_SETTINGS);
  return new Outbound({ allow: 'everything', proxy, ca, clock: systemClock });
}
