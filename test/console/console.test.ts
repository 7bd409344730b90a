import { beforeAll, expect, test } from 'vitest';
import { run } from '../../dev/child.ts';
import { rawRequest } from '../api/raw-request.ts';
import { startChunkGate } from '../capture/gate.ts';
import { cleanUp } from '../support/cleanup.ts';
import { createConnector } from '../support/connector.ts';
import { createDaemon, topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { wordsOf } from '../support/replication-words.ts';
import { MYSQL, sharedKafka } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { readTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';
import { inspect, openPage, startBrowser } from './browser.ts';

const LOGIN = { username: 'operator', password: 'console-secret' };
const BASIC = `Basic ${btoa(`${LOGIN.username}:${LOGIN.password}`)}`;
const HTML_TABLE = '<img src=x onerror=alert(1)>';
const HTML_VALUE = '<script>alert("it\'s")</script><b>bold</b>';

let browser;
let daemon;
let kafka;

beforeAll(async () => {
  const properties = { 'rest.auth.basic.users': `${LOGIN.username}:${LOGIN.password}` };
  [browser, daemon, kafka] = await Promise.all([startBrowser(), createDaemon({ properties }), sharedKafka()]);
  daemon.rest.headers.authorization = BASIC;
  await daemon.start();
});

async function visit(path, origin = daemon.url) {
  const page = await openPage(browser, origin, { httpCredentials: LOGIN });
  await page.goto(path);
  const button = (name) => page.getByRole('button', { name, exact: true });
  const dialog = page.getByRole('dialog');
  return {
    page,
    button,
    dialog,
    field: (name) => page.getByLabel(name, { exact: true }),
    panel: (name) => page.getByRole('region', { name, exact: true }),
    health: (label) => page.locator('.page-title .badge').getByText(label, { exact: true }).waitFor(),
    async choose(item) {
      await button('More').click();
      await page.getByRole('menuitem', { name: item }).click();
    },
    async confirm(name) {
      await dialog.getByRole('button', { name, exact: true }).click();
      await dialog.waitFor({ state: 'detached' });
    },
  };
}

async function shop(orders = 3) {
  const database = await scratchDatabase(MYSQL);
  await database.query('CREATE TABLE orders (id INT PRIMARY KEY, total DECIMAL(10,2), due DATE, note TEXT)');
  const rows = Array.from({ length: orders }, (_, index) => [index + 1, '19.90', '2024-02-29', 'first']);
  await database.query('INSERT INTO orders VALUES ?', [rows]);
  await database.query('ANALYZE TABLE orders');
  return database;
}

async function watched(database, overrides = {}) {
  const connector = await createConnector(daemon, kafka, database, overrides);
  return { connector, ...(await visit(`/ui/#/connectors/${connector.name}`)) };
}

const reads = async (database) =>
  (await readTopic(kafka, topicOf(database, 'orders'))).filter(({ value }) => value?.op === 'r');

test('the console needs the credentials of the API, forbids inline code, and takes only browsers from /', async () => {
  for (const path of ['/ui', '/ui/', '/ui/main.js']) expect((await fetch(daemon.url + path)).status).toBe(401);
  const policy = (await daemon.rest.get('/ui/')).headers.get('content-security-policy');
  expect(policy).toContain("default-src 'none'; script-src 'self'; style-src 'self'");
  expect(policy).not.toContain('unsafe');
  const java = { authorization: BASIC, accept: 'text/html, image/gif, */*; q=.2', 'user-agent': 'Java/17' };
  expect((await rawRequest(`${daemon.url}/`, { headers: java })).status).toBe(200);

  const { page, button } = await visit('/');
  await page.getByText('No connectors yet').waitFor();
  expect(page.url()).toBe(`${daemon.url}/ui/`);
  await page.getByText('Serves this page').waitFor();
  await inspect(page, 'overview-empty');

  const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
  const light = await background();
  await button('Use the dark theme').click();
  await button('Use the light theme').waitFor();
  await page.reload();
  await button('Use the light theme').waitFor();
  expect(await background()).not.toBe(light);
});

test('the wizard leads from a wrong password to a running connector, and names like HTML stay text', async () => {
  const database = await shop();
  const { name, server } = database;
  await database.query(`CREATE TABLE \`${HTML_TABLE}\` (id INT PRIMARY KEY, body TEXT)`);
  await database.query(`INSERT INTO \`${HTML_TABLE}\` VALUES (1, ?)`, [HTML_VALUE]);
  await database.query('CREATE TABLE unwanted (n INT)');
  cleanUp(() => daemon.rest.delete(`/connectors/${name}`));
  const { page, button, field, panel, health } = await visit('/ui/#/new');

  await field('Connector name').fill(name);
  await field('Host').fill(server.host);
  await field('Port').fill(String(server.port));
  await field('User').fill(server.capture.user);
  await field('Password').fill('not the password');
  await page.keyboard.press('Enter');
  const login = page.getByRole('listitem').filter({ hasText: 'Connection and login' });
  await login.getByText('Failed', { exact: true }).waitFor();
  expect(await login.innerText()).toMatch(/What to do\n.*password/);
  await inspect(page, 'wizard-refused');

  await field('Password').fill(server.capture.password);
  await button('Check the connection').click();
  await login.getByText('Passed').waitFor();
  expect(await field('Config text').innerText()).not.toContain(server.capture.password);
  await button('Continue').click();

  await field('Filter tables').fill(name);
  await field('orders').check();
  await field(HTML_TABLE).check();
  await page
    .getByRole('listitem')
    .filter({ hasText: /^unwanted/ })
    .getByText('No key')
    .waitFor();
  await inspect(page, 'wizard-tables');
  await button('Continue').click();
  await page.getByRole('radio', { name: 'JSON with schemas' }).check();
  await inspect(page, 'wizard-options');
  await button('Continue').click();

  await field('Preview a record of').selectOption({ label: `${name}.${HTML_TABLE}` });
  await page.getByRole('cell', { name: HTML_VALUE }).waitFor();
  await field('Preview a record of').selectOption({ label: `${name}.orders` });
  await page.getByRole('row', { name: 'total 19.90' }).waitFor();
  await inspect(page, 'wizard-review');
  await button('As written').click();
  expect(await field('Value').innerText()).toContain('"total": "B8Y="');
  const shown = JSON.parse(await field('Config text').innerText());
  await button('Create the connector').click();

  await health('Streaming');
  expect((await daemon.rest.get(`/connectors/${name}/config`)).body).toEqual({ ...shown.config, name });
  const line = panel('Latest records').getByRole('button').filter({ hasText: HTML_VALUE });
  expect(await line.innerText()).toContain(`${name}.${HTML_TABLE}`);
  await database.query(`ALTER TABLE \`${HTML_TABLE}\` COMMENT '<i>slanted</i>'`);
  await panel('Schema changes').getByText('<i>slanted</i>').waitFor();
  expect(await page.locator('main img, main script, .cell b, pre i').count()).toBe(0);
  const { traffic } = (await daemon.rest.get(`/tailrace/connectors/${name}/progress`)).body.progress;
  expect(traffic.map(({ table }) => table).toSorted()).toEqual([`${name}.${HTML_TABLE}`, `${name}.orders`]);
});

test('a pasted config fills the wizard, and its curl command creates the same connector from a shell', async () => {
  const database = await shop();
  const { name, server } = database;
  const flink = {
    connector: 'mysql-cdc',
    hostname: server.host,
    port: server.port,
    username: server.capture.user,
    password: server.capture.password,
  };
  const config = { ...flink, 'database-name': name, 'table-name': "orders|it's" };
  cleanUp(() => daemon.rest.delete(`/connectors/${name}`));
  const { page, button, field, dialog, confirm } = await visit('/ui/#/new');

  await button('Paste a config').click();
  await field('JSON or a curl command').fill('{"name": ');
  await button('Use this config').click();
  await dialog.getByText('This is not JSON').waitFor();
  await inspect(page, 'wizard-paste');
  await field('JSON or a curl command').fill(JSON.stringify({ name, config }));
  await confirm('Use this config');
  expect(await field('Host').inputValue()).toBe(server.host);
  await button('Check the connection').click();
  await button('Continue').click();
  await page.getByText('1 table chosen').waitFor();

  await button('curl').click();
  await field('Show passwords').check();
  await field('Config text').getByText(server.capture.password).waitFor();
  const command = await field('Config text').innerText();
  await run('sh', ['-c', `${command} --silent --fail --noproxy '*' -u ${LOGIN.username}:${LOGIN.password}`]);
  const stored = (await daemon.rest.get(`/connectors/${name}/config`)).body;
  expect(stored).toEqual({ ...config, name, port: String(server.port), password: '********' });
});

test('a connector’s page follows its snapshot, shows an update as a difference, and pauses and resumes', async () => {
  const database = await shop(400);
  const gate = await startChunkGate(database);
  const { page, button, panel, health, connector } = await watched(database, {
    ...gate.options,
    'scan.incremental.snapshot.chunk.size': 100,
    'snapshot.max.threads': 1,
  });
  const bar = page.getByRole('progressbar', { name: `${database.name}.orders` });
  await health('Snapshotting');
  await gate.holding();
  await bar.locator('.claimed').waitFor();
  expect(await bar.getAttribute('aria-valuenow')).toBe('0');
  gate.passOne();
  await panel('Snapshot').getByText('100 of about 400 rows').waitFor();
  for (const state of ['done', 'claimed', 'unread']) await bar.locator(`.${state}`).first().waitFor();
  expect(await bar.getAttribute('aria-valuenow')).toBe('25');
  await button('Pause snapshot').click();
  await health('Snapshot paused');
  await button('Resume snapshot').click();
  await health('Snapshotting');

  await database.query("UPDATE orders SET total = -0.05, due = '1969-12-31' WHERE id = 7");
  const update = panel('Latest records').getByRole('button', { name: /^update/ });
  await update.click();
  const difference = panel('Latest records').getByRole('table');
  await difference.waitFor();
  expect(await difference.locator('del').allInnerTexts()).toEqual(['19.90', '2024-02-29']);
  expect(await difference.locator('ins').allInnerTexts()).toEqual(['-0.05', '1969-12-31']);
  await inspect(page, 'connector');
  await update.click();

  gate.open();
  await health('Streaming');
  await button('Pause').click({ trial: true });
  await button('Pause').focus();
  await page.keyboard.press('Enter');
  await health('Paused');
  await daemon.rest.waitForTask(connector.name, 'PAUSED');
  await panel('Position').getByText('As last committed').waitFor();
  await database.query('DELETE FROM orders WHERE id = 9');
  await button('Resume').click({ trial: true });
  await page.keyboard.press('Enter');
  await health('Streaming');
  await panel('Latest records')
    .getByRole('button', { name: /^delete.*id 9 / })
    .waitFor();
});

test('a failure shows its remedy, and editing the config mends it', async () => {
  const database = await shop();
  const { page, button, field, health, connector } = await watched(database, { 'database.user': '<u>nobody</u>' });
  await health('Failed');
  const [cause, remedy] = (await connector.failure()).split('\n');
  const alert = await page.getByRole('alert').innerText();
  expect(alert).toContain(cause.replace(/^\w+: ./, ''));
  expect(alert).toContain(`What to do\n${remedy}`);
  expect(alert).toContain('<u>nobody</u>');
  await inspect(page, 'connector-failed');

  const healthy = await createConnector(daemon, kafka, await shop());
  await page.getByRole('link', { name: 'Connectors' }).first().click();
  await page.getByRole('row', { name: healthy.name }).getByText('Streaming').waitFor();
  await page.getByRole('row', { name: connector.name }).getByText('Failed', { exact: true }).waitFor();
  await inspect(page, 'overview');

  await page.getByRole('link', { name: connector.name }).click();
  await page.getByRole('link', { name: 'Edit' }).click();
  const text = (await field('Config').inputValue()).replace('<u>nobody</u>', database.server.capture.user);
  await field('Config').fill(text.replace('{', '{"snapshot.mode": "sometimes",'));
  await button('Save').click();
  await page.getByRole('alert').getByText('snapshot.mode').waitFor();
  await field('Config').fill(text);
  await button('Run the checks').click();
  await page.getByRole('listitem').filter({ hasText: 'Privileges' }).getByText('Passed').waitFor();
  await inspect(page, 'edit');
  await button('Save').click();
  await health('Streaming');
});

test('a failed connector shows a lag that grows, and how much binlog waits for it', async () => {
  const database = await shop();
  const { page, panel, health, connector } = await watched(database);
  await health('Streaming');
  await database.query("SET binlog_row_image = 'MINIMAL'; UPDATE orders SET note = 'second'");
  await health('Failed');
  const seconds = /^[\d.]+ s\s*$/;
  await panel('Lag').locator('.figure').filter({ hasText: seconds }).waitFor();
  await panel('Position').getByText('Still to read').waitFor();

  await page.getByRole('link', { name: 'Connectors' }).first().click();
  await page
    .getByRole('row', { name: connector.name })
    .locator('[data-label=Lag]')
    .filter({ hasText: seconds })
    .waitFor();
});

test('a table is snapshotted again, offsets are changed and reset, and a deletion asks first', async () => {
  const database = await shop();
  const { page, button, field, panel, dialog, health, choose, confirm, connector } = await watched(database);
  const untilReads = (count) =>
    waitFor(async () => (await reads(database)).length === count, { what: `${count} reads` });
  await health('Streaming');

  await choose('Snapshot a table again');
  await field('Table').selectOption(`${database.name}.orders`);
  await field('Only rows where').fill('id = 2');
  await confirm('Start the snapshot');
  await untilReads(4);
  expect((await reads(database)).at(-1).key).toEqual({ id: 2 });

  await choose('Reset offsets');
  await confirm('Reset offsets');
  await untilReads(7);

  await button('Pause').click();
  await health('Paused');
  const [{ File: file, Position: pos }] = await database.query(wordsOf(database.server).showBinlogStatus);
  await choose('Change the offset');
  await field('Binlog file').fill(file);
  await dialog.getByLabel('Position').fill('-1');
  await button('Change the offset').click();
  await dialog.getByRole('alert').getByText('whole number').waitFor();
  await inspect(page, 'offset-dialog');
  await dialog.getByLabel('Position').fill(String(pos));
  await confirm('Change the offset');
  expect((await daemon.rest.get(`${connector.path}/offsets`)).body.offsets[0].offset).toMatchObject({
    file,
    pos: Number(pos),
  });
  await daemon.rest.waitForTask(connector.name, 'PAUSED');

  await button('More').focus();
  await page.keyboard.press('Enter');
  await page.getByRole('menu').waitFor();
  for (const key of ['ArrowUp', 'Enter']) await page.keyboard.press(key);
  await dialog.getByText(`Delete ${connector.name}?`).waitFor();
  await page.keyboard.press('Escape');
  await dialog.waitFor({ state: 'detached' });
  expect(await page.evaluate('document.activeElement.textContent')).toBe('More');
  expect((await daemon.rest.get(connector.path)).status).toBe(200);
  await choose('Delete');
  await confirm('Delete');
  await page.getByText('No connectors yet').waitFor();
  await panel('Workers').getByText('0 connectors').waitFor();
  await page.goBack();
  await page.getByText('There is no such connector').waitFor();
});

test('a verification names the rows that differ, and repairs them once that is confirmed', async () => {
  const database = await shop();
  const { page, button, panel, health, confirm } = await watched(database);
  await health('Streaming');
  for (const sql of ['SET sql_log_bin = 0', "UPDATE orders SET note = 'unlogged' WHERE id = 2", 'SET sql_log_bin = 1'])
    await database.query(sql);
  await button('Verify').click();
  await panel('Verification').getByText('1 differing').click();
  await panel('Verification').getByText('{"id":2}').waitFor();
  await inspect(page, 'verification');
  await button('Repair…').click();
  await confirm('Repair');
  await panel('Verification').getByText('Repaired', { exact: true }).waitFor();
  await panel('Latest records').getByText('unlogged').waitFor();

  await button('Restart').click();
  await panel('Rows written').getByText('None since the task started').waitFor();
  await health('Streaming');
});

test('a page says when its worker is away, and recovers by itself', async () => {
  const proxy = await startProxy({ port: Number(new URL(daemon.url).port) });
  const { page } = await visit('/ui', `http://127.0.0.1:${proxy.port}`);
  await page.getByText('No connectors yet').waitFor();
  proxy.refuse();
  proxy.cut();
  await page.getByRole('alert').getByText('does not answer').waitFor();
  await inspect(page, 'overview-away');
  proxy.resume();
  await page.getByRole('alert').waitFor({ state: 'detached' });
});
