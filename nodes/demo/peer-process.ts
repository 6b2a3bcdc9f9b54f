// The entry point of one demo peer. It ends, and takes its files along, when its parent goes.
import '../../src/runtime/polyfill.ts';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf } from '../../src/runtime/errors.ts';
import { Daemon } from '../daemon/daemon.ts';
import { openLog } from '../daemon/log.ts';
import { type Flags, readSettings } from '../daemon/settings/settings.ts';

export type Report = { readonly id: string; readonly data: string } | { readonly failure: string };

// The kernel closes the channel however the parent ends, even by SIGKILL.
if (!process.connected) process.exit();
process.on('disconnect', () => process.exit());
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit());

const data = mkdtempSync(join(tmpdir(), 'peercq-demo-'));
process.on('exit', () => rmSync(data, { recursive: true, force: true }));

process.once('message', async (flags: Flags) => {
  const report = (message: Report): unknown => process.send?.(message, () => {});
  try {
    // The user's own PEERCQ_* variables must not reach the demo.
    const settings = await readSettings({ ...flags, data }, {});
    const daemon = await Daemon.start(settings, openLog('error', { readable: true }));
    report({ id: daemon.peer.id, data });

    await daemon.left;
    await daemon.stop();
    process.exit();
  } catch (error) {
    report({ failure: messageOf(error) });
  }
});
