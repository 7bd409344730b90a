import { join } from 'node:path';
import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { expect } from 'vitest';
import { pathOf, requireSystem } from '../../dev/system-packages.ts';
import { cleanUp } from '../support/cleanup.ts';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];
const PATIENCE_MS = 90_000;
const WIDE = { width: 1280, height: 800 };
const NARROW = { width: 375, height: 740 };

/** A folder for a screenshot of each state that is inspected, for a person to look through. */
const SCREENSHOTS = process.env.TAILRACE_SCREENSHOTS;

export async function startBrowser() {
  if (!process.env.TAILRACE_CHROMIUM) await requireSystem('chromium');
  const browser = await chromium.launch({
    executablePath: process.env.TAILRACE_CHROMIUM ?? pathOf('chromium'),
    args: FLAGS,
  });
  cleanUp(() => browser.close());
  return browser;
}

/** The test fails if the page throws, breaks its security policy, or asks anything of another origin. */
export async function openPage(browser, origin, options = {}) {
  const context = await browser.newContext({ baseURL: origin, viewport: WIDE, reducedMotion: 'reduce', ...options });
  context.setDefaultTimeout(PATIENCE_MS);
  const page = await context.newPage();
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.stack));
  page.on('console', (message) => {
    if (message.type() === 'error' && !message.text().startsWith('Failed to load resource'))
      faults.push(message.text());
  });
  page.on('request', (request) => request.url().startsWith(origin) || faults.push(request.url()));
  cleanUp(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  return page;
}

async function violations(page, options) {
  // The debugger's evaluation is exempt from the page's policy, which therefore stays on.
  if (await page.evaluate('window.axe === undefined')) await page.evaluate(axe.source);
  const { violations: found } = await page.evaluate(
    `axe.run(${JSON.stringify({ resultTypes: ['violations'], preload: false, ...options })})`,
  );
  return found.flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => `${id}: ${html}\n${failureSummary}`));
}

/** Holds what is on the screen to axe's rules in both themes, and to the width of a phone. */
export async function inspect(page, state) {
  const shoot = (look) =>
    SCREENSHOTS && page.screenshot({ path: join(SCREENSHOTS, `${state}-${look}.png`), fullPage: true });
  await shoot('light');
  expect.soft(await violations(page, {}), state).toEqual([]);
  await page.emulateMedia({ colorScheme: 'dark' });
  await shoot('dark');
  expect.soft(await violations(page, { runOnly: ['color-contrast'] }), `${state}, dark`).toEqual([]);
  await page.emulateMedia({ colorScheme: 'light' });
  await page.setViewportSize(NARROW);
  await shoot('narrow');
  expect
    .soft(await page.evaluate('document.documentElement.scrollWidth'), `${state}, narrow`)
    .toBeLessThanOrEqual(NARROW.width);
  await page.setViewportSize(WIDE);
}
