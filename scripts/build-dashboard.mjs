// Bundles the dashboard's page into the build folder that is given, or into dist.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

const [, , outDir = 'dist'] = process.argv;
const page = 'nodes/dashboard';

const BUNDLED = ['preact', 'uplot', 'eventsource-parser'];
const licences = BUNDLED.map(
  (name) => `/*! ${name}\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}*/`,
);

await build({
  entryPoints: [
    { in: `${page}/main.tsx`, out: 'app' },
    { in: `${page}/styles/all.css`, out: 'app' },
    `${page}/index.html`,
    `${page}/icon.svg`,
  ],
  outdir: join(outDir, 'nodes/dashboard/public'),
  loader: { '.html': 'copy', '.svg': 'copy' },
  footer: { js: licences.join('\n') },
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2023',
  logLevel: 'warning',
});
