// The page's files, as scripts/build-dashboard.mjs leaves them, and the policy they are served under.
import { readFile } from 'node:fs/promises';
import { PeercqError } from '../../../src/runtime/errors.ts';

export const ASSETS = [
  { path: '/', file: 'index.html', type: 'text/html; charset=utf-8' },
  { path: '/app.js', file: 'app.js', type: 'text/javascript; charset=utf-8' },
  { path: '/app.css', file: 'app.css', type: 'text/css; charset=utf-8' },
  { path: '/icon.svg', file: 'icon.svg', type: 'image/svg+xml' },
] as const;

export const ASSET_HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    // With no policy to make trusted types, no string can become markup.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join('; '),
  'referrer-policy': 'no-referrer',
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
};

export function readAsset(file: string): Promise<Buffer> {
  return readFile(new URL(`../../dashboard/public/${file}`, import.meta.url)).catch(() => {
    throw new PeercqError(
      'unavailable',
      'This copy of peercq was built without its dashboard: run "npm run build".',
    );
  });
}
