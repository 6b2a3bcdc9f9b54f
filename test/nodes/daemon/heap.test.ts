// V8's flags come and go between releases, and it complains of one that it does not know.
import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';

test("this Node knows every one of the daemon's flags", () => {
  const script = "(await import('./nodes/daemon/heap.ts')).boundHeapGrowth()";
  const args = ['--no-warnings', '--import', 'tsx', '--input-type=module', '-e', script];

  expect(spawnSync(process.execPath, args, { encoding: 'utf8' })).toMatchObject({
    status: 0,
    stdout: '',
    stderr: '',
  });
});
