import { expect, test } from 'vitest';
import { runCli } from '../cli/run-cli.ts';
import { inspect, openPage, startBrowser } from '../console/browser.ts';
import { cleanUp } from '../support/cleanup.ts';
import { daemonForFile } from '../support/connector.ts';
import { connectorConfig } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { warningsOf } from '../support/warnings.ts';

const file = daemonForFile();
const HOSTILE = '<img src=x onerror=alert(1)>\x1b[2J';
const KEYLESS = [HOSTILE, 'b', 'c', 'd'];

test('apply, status, the metrics and the console show the warnings that the REST API lists, as text', async () => {
  const { rest, url } = file.daemon;
  const database = await scratchDatabase();
  const { name } = database;
  for (const table of KEYLESS) await database.query('CREATE TABLE ?? (id INT NOT NULL)', [table]);
  const env = { TAILRACE_URL: url };
  const config = connectorConfig(database, { 'shoe.size': 44, 'snapshot.mode': 'no_data' });
  cleanUp(() => rest.delete(`/connectors/${name}`));

  const applied = await runCli(['apply', '-'], { env, input: JSON.stringify({ name, config }) });
  const listed = await warningsOf(file.daemon, name).list();
  expect(listed.map(({ code, table }) => [code, table]).sort()).toEqual([
    ...KEYLESS.map((table) => ['table-without-key', `${name}.${table}`]),
    ['unknown-option', undefined],
  ]);

  for (const { code, stdout } of [applied, await runCli(['status', name], { env })]) {
    expect(code).toBe(0);
    expect(stdout).not.toContain('\x1b');
    for (const { code, table = '' } of listed) {
      expect(stdout).toContain(`! ${code}`);
      expect(stdout).toContain(table.replace('\x1b', '\\u001b'));
    }
    expect(stdout).toContain(`Option "shoe.size" is unknown`);
    expect(stdout).toContain('→ Run: ALTER TABLE');
  }
  expect(JSON.parse((await runCli(['status', name, '--json'], { env })).stdout)[0].warnings).toEqual(listed);

  const samples = (await rest.get('/metrics')).text.split('\n').filter((line) => line.startsWith('tailrace_warnings{'));
  expect(samples).toEqual(
    listed.map(({ code, table = '' }) => `tailrace_warnings{connector="${name}",code="${code}",table="${table}"} 1`),
  );

  const page = await openPage(await startBrowser(), url);
  await page.goto('/ui/');
  await page.getByText('5 warnings').waitFor();
  await inspect(page, 'overview-with-warnings');
  await page.getByRole('link', { name }).click();
  const panel = page.getByRole('region', { name: 'Warnings' });
  await panel.waitFor();
  await inspect(page, 'connector-with-warnings');
  const text = await panel.textContent();
  for (const { message, remedy } of listed) for (const words of [message, remedy]) expect(text).toContain(words);
  expect(await panel.locator('img').count()).toBe(0);
});
