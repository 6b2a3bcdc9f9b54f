// The package as users get it: outside the checkout, with dependencies from the npm registry.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../support/command.ts';
import { loopbackFlags } from '../support/daemon.ts';

const TIMEOUT_MS = 600_000;
const NPM_FLAGS = ['--prefer-offline', '--no-audit', '--no-fund', '--loglevel=error'];

/** Without what `npm run` adds, which would lend the checkout's tools to the installation. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name),
    ),
  ),
  PATH: process.env.PATH.split(':')
    .filter((folder) => !folder.endsWith('node_modules/.bin'))
    .join(':'),
};

async function run(cwd, program, ...args) {
  const work = promisify(execFile)(program, args, { cwd, env });
  onTestFinished(() => void work.child.kill('SIGKILL'));
  const { stdout } = await work.catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

/** The files that a commit would hold, with nothing built or installed. */
async function copyOfSources() {
  const copy = scratchFolder();
  const files = await run(
    '.',
    'git',
    'ls-files',
    '-z',
    '--cached',
    '--others',
    '--exclude-standard',
  );
  for (const file of files.split('\0').filter(existsSync)) cpSync(file, join(copy, file));
  return copy;
}

async function projectWith(dependency) {
  const project = scratchFolder();
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  await run(project, 'npm', 'install', ...NPM_FLAGS, dependency);
  return project;
}

async function expectDashboard(project, command) {
  const args = ['start', '--json', '--data', join(project, 'data'), ...loopbackFlags];
  const peer = spawn(command, args, { cwd: project, env, stdio: ['ignore', 'pipe', 'ignore'] });
  const exited = once(peer, 'exit');
  onTestFinished(() => void peer.kill('SIGKILL'));
  const { api } = JSON.parse(await once(peer.stdout, 'data'));

  const page = await (await fetch(api)).text();
  const assets = Array.from(page.matchAll(/(?:src|href)="([^"#]+)"/g), ([, path]) => path);
  expect(assets).toContainEqual(expect.stringMatching(/\.js$/));
  for (const path of assets) {
    const url = new URL(path, api);
    expect(url.origin).toBe(api);
    const response = await fetch(url);
    expect([response.status, (await response.text()) !== ''], path).toEqual([200, true]);
  }

  peer.kill();
  expect(await exited).toEqual([0, null]);
}

async function expectExamples(project) {
  cpSync(join(project, 'node_modules/peercq/examples/library'), project, { recursive: true });
  writeFileSync(
    join(project, 'mistake.ts'),
    "import { createPeer } from 'peercq';\ncreatePeer({ data: 'peer' }).post({ item: 'text' });",
  );
  const tsc = (...args) =>
    run(
      project,
      resolve('node_modules/.bin/tsc'),
      '--strict',
      '--module',
      'nodenext',
      '--target',
      'es2022',
      ...args,
    );

  // Without Node's types, and without skipping the check of the package's own.
  const listing = await tsc('--listFiles', 'paid-orders.ts');
  const packages = listing.split('\n').filter((path) => path.startsWith(`${project}/node_modules`));
  expect(packages.filter((path) => !path.includes('/node_modules/peercq/'))).toEqual([]);
  await expect(tsc('mistake.ts')).rejects.toThrow(/not assignable to parameter of type .*Cq/);
  await tsc('--types', 'node', '--typeRoots', resolve('node_modules/@types'), 'failover.ts');

  expect(await run(project, process.execPath, 'paid-orders.js')).toBe('order 1 paid 30\n');
  expect(await run(project, process.execPath, 'failover.js')).toBe('kettle fired at 39\n');
}

async function expectToWork(project) {
  const command = join(project, 'node_modules/.bin/peercq');
  const schema = readFileSync(join(project, 'node_modules/peercq/dist/cqs.schema.json'), 'utf8');
  expect(JSON.parse(schema)).toHaveProperty('$schema');

  await expectDashboard(project, command);
  await expectExamples(project);
  await run(project, command, 'demo', '--exit');
}

test("from npm pack's tarball", { timeout: TIMEOUT_MS }, async () => {
  const sources = await copyOfSources();
  // A link for each module, so that nothing that happens to the copy can remove the originals.
  mkdirSync(join(sources, 'node_modules'));
  for (const name of readdirSync('node_modules')) {
    symlinkSync(resolve('node_modules', name), join(sources, 'node_modules', name));
  }

  await run(sources, 'npm', 'pack');
  // What `npm link` leads to must still run after a new build.
  expect(await run(sources, join(sources, 'dist/nodes/main.js'), '--version')).toMatch(/^\d/);

  const tarball = readdirSync(sources).find((name) => name.endsWith('.tgz'));
  await expectToWork(await projectWith(join(sources, tarball)));
});

test('from a git URL', { timeout: TIMEOUT_MS }, async () => {
  const sources = await copyOfSources();
  const git = (...args) =>
    run(sources, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args);
  await git('init');
  await git('add', '.');
  await git('commit', '--quiet', '--no-gpg-sign', '--message', 'Add the sources');

  await expectToWork(await projectWith(`git+${pathToFileURL(sources)}`));
});
