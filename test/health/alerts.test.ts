import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { PROJECT_ROOT } from '../../dev/build.ts';
import { run, scratchDirectory } from '../../dev/child.ts';
import { promtool } from '../../dev/promtool.ts';

const RULES = join(PROJECT_ROOT, 'docs/monitoring/alerts.yml');
const read = (path) => readFileSync(path, 'utf8');
const alerts = parse(read(RULES)).groups.flatMap(({ rules }) => rules.map(({ alert }) => alert));
const cases = parse(read(join(import.meta.dirname, 'alert-cases.yaml')));

test('every rule has a case in which it fires, one in which it is silent, and a row in the manual', () => {
  expect(Object.keys(cases).sort()).toEqual(alerts.toSorted());
  const manual = read(join(PROJECT_ROOT, 'docs/monitoring.md'));
  for (const alert of alerts) {
    expect([...new Set(cases[alert].map(({ fires }) => fires))].sort(), alert).toEqual([false, true]);
    expect(manual).toContain(`| \`${alert}\` |`);
  }
});

test('promtool finds nothing wrong with the rules', async () => {
  expect(await run(await promtool(), ['check', 'rules', RULES])).toContain(`SUCCESS: ${alerts.length} rules found`);
});

test.each(alerts)('%s fires and is silent as its cases say', async (alert) => {
  const tests = cases[alert].map(({ when, at, series, fires }) => ({
    name: when,
    interval: '1m',
    input_series: Object.entries(series).map(([name, values]) => ({ series: name, values })),
    promql_expr_test: [
      {
        expr: `count(ALERTS{alertname="${alert}", alertstate="firing"})`,
        eval_time: at,
        exp_samples: fires ? [{ labels: '{}', value: 1 }] : [],
      },
    ],
  }));
  const file = join(scratchDirectory('alerts'), 'test.yml');
  writeFileSync(file, JSON.stringify({ rule_files: [RULES], evaluation_interval: '1m', tests }));
  expect(await run(await promtool(), ['test', 'rules', file])).toContain('SUCCESS');
});

test("promtool can parse each of the dashboard's queries", async () => {
  const { panels } = JSON.parse(read(join(PROJECT_ROOT, 'docs/monitoring/dashboard.json')));
  const rules = panels
    .flatMap(({ targets }) => targets)
    .map(({ expr }, index) => ({ record: `query_${index}`, expr: expr.replaceAll('$__rate_interval', '5m') }));
  const file = join(scratchDirectory('dashboard'), 'rules.yml');
  writeFileSync(file, JSON.stringify({ groups: [{ name: 'dashboard', rules }] }));
  expect(await run(await promtool(), ['check', 'rules', file])).toContain(`SUCCESS: ${rules.length} rules found`);
});
