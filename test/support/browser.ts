// Pages in a real browser, and the words in which tests of the dashboard use them.
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { launchChromium } from './chromium.ts';
import { WAIT_MAX_MS } from './limits.ts';

/** Starts one browser for the file. The function that it returns opens a page in a new profile. */
export function shareBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  return async (url, options = {}) => {
    const context = await browser.newContext({ locale: 'en-US', ...options });
    onTestFinished(() => context.close());
    context.setDefaultTimeout(WAIT_MAX_MS);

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
