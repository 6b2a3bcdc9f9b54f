// Debian's Chromium, or the one that CHROMIUM names, for tests of the dashboard.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';
import { afterAll, beforeAll, onTestFinished } from 'vitest';

const QUIET_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

function findChromium() {
  const onPath = (process.env.PATH ?? '').split(delimiter).map((dir) => join(dir, 'chromium'));
  const found = process.env.CHROMIUM ?? onPath.find(existsSync);
  if (!found) throw new Error('These tests need chromium on PATH, or its path in CHROMIUM.');
  return found;
}

/** Starts one browser for the file. The function that it returns opens a page in a new profile. */
export function shareBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findChromium(), args: QUIET_FLAGS });
  });
  afterAll(() => browser?.close());

  return async (url, options = {}) => {
    const context = await browser.newContext({ locale: 'en-US', ...options });
    onTestFinished(() => context.close());
    context.setDefaultTimeout(60_000);

    const page = await context.newPage();
    const errors = [];
    const requests = [];
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
    page.on('pageerror', (error) => errors.push(error.message));
    page.on('request', (request) => requests.push(request));

    await page.goto(url);
    return { page, errors, requests };
  };
}

export async function signInLink(daemon) {
  return (await daemon.json(['ui']))[0].url;
}

export const press = (page, name) => page.getByRole('button', { name, exact: true }).click();
export const follow = (page, name) => page.getByRole('link', { name, exact: true }).first().click();
export const field = (page, name) => page.getByLabel(name, { exact: true });
export const card = (page, name) => page.getByRole('region', { name, exact: true });

/** Waits until the text is on screen within the page or the part of it. */
export const sees = (within, text) =>
  within.getByText(text).filter({ visible: true }).first().waitFor();
