// Runs the built `peercq` command as a user would.
import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

export const commandPath = () => join(process.env.TEST_BUILD ?? 'dist', 'nodes/main.js');

export const jsonLines = (text) =>
  text
    .split('\n')
    .filter((line) => line !== '')
    .map((line) => JSON.parse(line));

/** Starts the command. Its output gathers in `stdout` and `stderr`, and it ends with the test. */
export function launch(args, { env = {}, input = undefined, prefix = [] } = {}) {
  const [program, ...rest] = [...prefix, process.execPath, commandPath(), ...args];
  const child = spawn(program, rest, { env: { ...process.env, ...env } });
  const exited = new Promise((resolve) => child.on('close', resolve));
  const running = { child, exited, stdout: '', stderr: '' };

  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      running[stream] += text;
    });
  }
  // An input of null leaves the pipe open, for the test to write to.
  child.stdin.on('error', () => {});
  if (input !== null) child.stdin.end(input);

  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  return running;
}

/** Runs the command to its end. */
export async function peercq(args, options = {}) {
  const running = launch(args, options);
  const code = await running.exited;
  return { code, stdout: running.stdout, stderr: running.stderr };
}

/** A folder that is removed when the test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'peercq-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
