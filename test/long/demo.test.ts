import { expect, test } from 'vitest';
import { run } from '../../dev/child.ts';

test('without a terminal, the demo shows each kind of change and exits cleanly', async () => {
  const output = await run(process.execPath, ['--import', 'tsx', 'dev/demo/main.ts']);
  for (const kind of ['snapshot', 'insert', 'update', 'delete']) {
    expect(output).toMatch(new RegExp(`^${kind} +demo\\.shop\\.orders +\\{"id":\\d+\\} +\\{"id"`, 'm'));
  }
  expect(output).toContain('curl ');
  expect(output).toMatch(/console: http:\/\/\S+\/ui\//);
});
