// The console's part of `npm run build`. Its types are checked by `npm run typecheck`.
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const BUNDLED_PACKAGES = ['preact', '@fontsource-variable/inter'];

await build({
  absWorkingDir: ROOT,
  entryPoints: ['main.tsx', 'main.css', 'index.html', 'icon.svg'].map((file) => `src/console/${file}`),
  outdir: 'dist/console',
  assetNames: '[name]',
  loader: { '.html': 'copy', '.svg': 'copy', '.woff2': 'file' },
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
  logLevel: 'warning',
});

const licences = BUNDLED_PACKAGES.map(
  async (name) => `${name}\n\n${await readFile(join(ROOT, 'node_modules', name, 'LICENSE'), 'utf8')}`,
);
await writeFile(join(ROOT, 'dist/console/licences.txt'), (await Promise.all(licences)).join('\n\n'));
