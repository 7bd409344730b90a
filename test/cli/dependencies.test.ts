import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT_ROOT } from '../../dev/build.ts';

const read = (path) => readFileSync(join(PROJECT_ROOT, path), 'utf8');
const manifest = JSON.parse(read('package.json'));

test("every dependency's install script is denied", () => {
  const { packages } = JSON.parse(read('package-lock.json'));
  const scripted = Object.keys(packages).filter((path) => path !== '' && packages[path].hasInstallScript);
  const names = scripted.map((path) => path.split('node_modules/').at(-1));
  expect(names.filter((name) => manifest.allowScripts[name] !== false)).toEqual([]);
});

test('the daemon imports every runtime dependency', () => {
  const files = readdirSync(join(PROJECT_ROOT, 'src'), { recursive: true }).filter((file) => file.endsWith('.ts'));
  const source = files.map((file) => read(join('src', file))).join('\n');
  const unused = Object.keys(manifest.dependencies).filter((name) => !new RegExp(`'${name}['/]`).test(source));
  expect(unused).toEqual([]);
});
