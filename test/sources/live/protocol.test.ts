import { expect, test, vi } from 'vitest';
import { QUIET_MS } from '../../../src/sources/limits.ts';
import { keepAlive } from '../../../src/sources/live/protocol.ts';
import { manualClock } from '../origins.ts';

test('a quiet connection lives for as long as it answers its pings', async () => {
  const [clock, socket, onDead] = [manualClock(), { bytesRead: 0 }, vi.fn()];
  const ping = vi.fn(() => socket.bytesRead++);
  keepAlive(clock, socket, ping, onDead);

  await clock.advance(10 * QUIET_MS);
  expect([ping.mock.calls.length, onDead.mock.calls.length]).toEqual([5, 0]);

  ping.mockImplementation(() => 0);
  await clock.advance(2 * QUIET_MS);
  expect(onDead).toHaveBeenCalledOnce();
});
