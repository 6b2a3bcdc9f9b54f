// The phases of a CQ on its executor.
import { expect, test, vi } from 'vitest';
import { Execution, Executions } from '../../../src/peer/executor/executions.ts';

const cq = { signed: { signature: 'AAAAAAAA' }, appointment: { epoch: 1, executor: 'a' } };

function claiming() {
  const executions = new Executions();
  for (const phase of ['queued', 'claiming']) executions.enter('key', { phase });
  return executions;
}

test('no CQ runs before it has been claimed', () => {
  const executions = new Executions();
  const start = () => executions.enter('key', new Execution(cq, [], { close() {} }, 'run'));

  expect(start).toThrow('no CQ goes from absent to running');
  executions.enter('key', { phase: 'queued' });
  expect(start).toThrow('no CQ goes from queued to running');
});

test.each([
  ['queued again', (executions) => executions.enter('key', { phase: 'queued' })],
  ['replaced', (executions) => executions.enter('key', new Execution(cq, [], undefined, 'next'))],
  ['removed', (executions) => executions.remove('key')],
  ['cleared', (executions) => executions.clear()],
])('a run is closed once when its CQ is %s', (_how, leave) => {
  const executions = claiming();
  const run = { close: vi.fn() };
  executions.enter('key', new Execution(cq, [], run, 'run'));
  expect(run.close).not.toHaveBeenCalled();

  leave(executions);
  expect(run.close).toHaveBeenCalledOnce();
});

test('a CQ is committing until every step of it has been stored, whatever became of its run', () => {
  const executions = claiming();
  const ends = [executions.beginCommit('key'), executions.beginCommit('key')];
  executions.remove('key');

  ends[0]();
  expect(executions.isCommitting('key')).toBe(true);
  ends[1]();
  expect(executions.isCommitting('key')).toBe(false);
});
