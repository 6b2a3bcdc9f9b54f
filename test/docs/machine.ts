// A reader's machine: a home with the manual's sample files, peercq installed, and a shell.
import { spawn } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { commandPath } from '../support/command.ts';
import { CERT_PATH, startWeb } from './web.ts';

const HERE = import.meta.dirname;

/** The only programs on the path, so that no other can reach past the sandbox. */
const TOOLS = ['bash', 'cat', 'chmod', 'curl', 'head', 'openssl'];

/** What the manual expects its reader to have set, and what lets peers reach the test's servers. */
const VARIABLES = {
  API_TOKEN: 'a-token',
  HOOK_SECRET: `whsec_${btoa('a secret of 24 bytes ...')}`,
  SLACK_WEBHOOK: 'https://hooks.slack.com/services/T0/B0/secret',
  PEERCQ_SMTP: 'smtp://mail.example.com',
  PEERCQ_ALLOW_NET: '127.0.0.1/32',
  PEERCQ_LISTEN: '/ip4/127.0.0.1/tcp/0',
  NODE_EXTRA_CA_CERTS: CERT_PATH,
  NODE_OPTIONS: `--import=${pathToFileURL(join(HERE, 'sandbox.mjs'))}`,
};

const pathOf = (tool) =>
  process.env.PATH.split(delimiter)
    .map((folder) => join(folder, tool))
    .find(existsSync);

export const MISSING_TOOLS = TOOLS.filter((tool) => !pathOf(tool));

export async function openMachine(onTestFinished) {
  const root = mkdtempSync(join(tmpdir(), 'peercq-manual-'));
  const [home, bin, sandbox] = ['home', 'bin', 'sandbox'].map((name) => join(root, name));
  onTestFinished(() => rmSync(root, { recursive: true, force: true, maxRetries: 5 }));
  const web = await startWeb(onTestFinished);

  furnish(home);
  installTools(bin);
  mkdirSync(sandbox);
  writeFileSync(join(sandbox, 'refused'), '');

  const MANUAL_SANDBOX = JSON.stringify({ ports: web.ports, folder: sandbox });
  const env = { ...VARIABLES, MANUAL_SANDBOX, HOME: home, PATH: bin, TMPDIR: root };
  const write = (name, text) => writeFileSync(join(home, name), text);

  /** curl is not Node, so its own settings lead it: to the peer, and otherwise to the site. */
  const leadCurl = (apiPort = web.ports[80]) =>
    write(
      '.curlrc',
      [
        `connect-to = 127.0.0.1:7421:127.0.0.1:${apiPort}`,
        `connect-to = ::127.0.0.1:${web.ports[443]}`,
        `cacert = ${CERT_PATH}`,
        'fail-with-body',
      ].join('\n'),
    );
  leadCurl();

  return {
    home,
    web,
    write,
    leadCurl,
    refused: () => readFileSync(join(sandbox, 'refused'), 'utf8'),
    launch: (command, more = {}) =>
      launch(command, { cwd: home, env: { ...env, ...more } }, onTestFinished),
  };
}

function furnish(home) {
  cpSync(join(HERE, 'files'), home, { recursive: true });
  cpSync('examples', join(home, 'examples'), { recursive: true });

  const installed = join(home, 'node_modules/peercq');
  mkdirSync(installed, { recursive: true });
  cpSync('package.json', join(installed, 'package.json'));
  symlinkSync(resolve(dirname(dirname(commandPath()))), join(installed, 'dist'));
  symlinkSync(resolve('node_modules/vega-datasets'), join(home, 'node_modules/vega-datasets'));
}

function installTools(bin) {
  const script = (name, line) =>
    writeFileSync(join(bin, name), `#!/bin/sh\n${line}`, { mode: 0o755 });

  mkdirSync(bin);
  for (const tool of TOOLS.filter(pathOf)) symlinkSync(pathOf(tool), join(bin, tool));
  symlinkSync(process.execPath, join(bin, 'node'));
  script('peercq', `exec node '${resolve(commandPath())}' "$@"`);
  // As if the file that `tail -F` follows had come to its end.
  script('tail', 'shift; exec cat "$@"');
}

/** In a process group of its own, as a terminal would run it. */
function launch(command, options, onTestFinished) {
  const child = spawn('bash', ['--norc', '-euo', 'pipefail', '-c', command], {
    ...options,
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const exited = new Promise((resolve) => child.on('close', resolve));
  const signal = (name) => {
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, name);
    return exited;
  };

  const running = { child, exited, signal, stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      running[stream] += text;
    });
  }
  onTestFinished(() => signal('SIGKILL'));
  return running;
}
