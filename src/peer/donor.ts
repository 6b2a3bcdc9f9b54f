// Measures this peer's load and uptime, and revises its donation while it runs (thesis appendix A).
import { z } from 'zod';
import type { Overlay } from '../overlay/overlay.ts';
import { DonationGovernor } from '../partitioning/governor.ts';
import type { Demand } from '../partitioning/load.ts';
import { attempt } from '../runtime/errors.ts';
import type { Machine } from '../runtime/machine.ts';
import type { Storage } from '../runtime/storage.ts';
import { LOAD_SAMPLE_MS, UPTIME_SAVE_MS } from './limits.ts';

const UPTIME_KEY = 'peer/uptime';

const uptimeSchema = z
  .object({ sessions: z.int(), uptimeMs: z.number() })
  .default({ sessions: 0, uptimeMs: 0 });

export class Donor {
  readonly governor: DonationGovernor;
  readonly #machine: Machine;
  readonly #storage: Storage;
  readonly #earlier: z.infer<typeof uptimeSchema>;
  #sessionMs: () => number = () => 0;

  constructor(donation: number | 'auto', machine: Machine, storage: Storage) {
    this.#machine = machine;
    this.#storage = storage;
    this.#earlier = uptimeSchema.parse(storage.get('local', UPTIME_KEY));
    this.governor = new DonationGovernor({
      donation,
      resources: machine.resources(),
      uptime: this.#earlier,
    });
  }

  start(overlay: Overlay, demand: () => Demand): void {
    const { tasks } = overlay;
    const startedAt = tasks.clock.monotonic();
    this.#sessionMs = () => tasks.clock.monotonic() - startedAt;

    tasks.every(UPTIME_SAVE_MS, () => this.saveUptime());
    tasks.every(LOAD_SAMPLE_MS, async () => {
      this.governor.sample({
        atMs: tasks.clock.monotonic(),
        usage: this.#machine.usage(),
        ...demand(),
      });

      const { donation } = this.governor;
      if (donation === overlay.self.donation || overlay.self.departure) return;

      tasks.log.info({ donation }, `The effective donation is now ${donation}`);
      await overlay.donate(donation);
    });
  }

  async saveUptime(): Promise<void> {
    const { sessions, uptimeMs } = this.#earlier;
    const value = { sessions: sessions + 1, uptimeMs: uptimeMs + this.#sessionMs() };
    await attempt(this.#storage.write([{ table: 'local', key: UPTIME_KEY, value }]));
  }
}
