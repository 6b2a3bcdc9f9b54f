// Lets `npm start`, `npm test` and `npm pack` work on a fresh clone: installs what is missing.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

function isInstalled([name, version]) {
  const path = `node_modules/${name}/package.json`;
  return existsSync(path) && readJson(path).version === version;
}

function npm(command) {
  // An outer `npm install -g` or `npm pack --dry-run` hands its settings down to this npm.
  const here = '--global=false --dry-run=false --prefix .';
  const { status } = spawnSync(`npm ${command} ${here}`, { shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

const { dependencies, devDependencies } = readJson('package.json');
if (!Object.entries({ ...dependencies, ...devDependencies }).every(isInstalled)) {
  npm('ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error');
}
if (process.argv.includes('--build')) npm('run --silent build');
