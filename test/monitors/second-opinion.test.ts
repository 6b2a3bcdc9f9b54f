// When other peers are asked to try a source or a target, and when its CQs then move.
import { expect, test, vi } from 'vitest';
import { SecondOpinion } from '../../src/monitors/second-opinion.ts';
import { MINUTE, SECOND, virtualTasks } from '../support/simulation.ts';

/** The seconds at which a trial ran, when one that nobody passes is sought every second. */
async function secondsOfTrials(gapMaxMs) {
  const { tasks, timeline } = virtualTasks();
  const opinion = new SecondOpinion(tasks, gapMaxMs);
  const seconds = [];
  for (let second = 0; second <= 200; second++) {
    await opinion.seek(
      async () => void seconds.push(second),
      () => true,
    );
    await timeline.run(SECOND);
  }
  return seconds;
}

test('trials come every ten seconds, or at gaps that double up to a bound', async () => {
  expect((await secondsOfTrials()).slice(0, 4)).toEqual([0, 10, 20, 30]);
  expect(await secondsOfTrials(MINUTE)).toEqual([0, 10, 30, 70, 130, 190]);
});

test.each([true, false])('CQs move only if that is confirmed (%s)', async (isConfirmed) => {
  const moveCqs = vi.fn();
  const hasMoved = await new SecondOpinion(virtualTasks().tasks).seek(
    async () => moveCqs,
    () => isConfirmed,
  );

  expect([hasMoved, moveCqs.mock.calls.length]).toEqual([isConfirmed, Number(isConfirmed)]);
});

test('one trial runs at a time, and one that throws does not block the next', async () => {
  const { tasks, timeline } = virtualTasks();
  const opinion = new SecondOpinion(tasks);
  const next = vi.fn();
  const slow = () => tasks.sleep(MINUTE).then(() => Promise.reject(new Error('broken')));

  const first = opinion.seek(slow, () => true).catch(({ message }) => message);
  await timeline.run(30 * SECOND);
  await opinion.seek(next, () => true);
  expect(next).not.toHaveBeenCalled();

  await timeline.run(MINUTE);
  expect(await first).toBe('broken');
  await opinion.seek(next, () => true);
  expect(next).toHaveBeenCalledOnce();
});
