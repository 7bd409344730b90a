import { build } from '../../dev/build.ts';
import { findPool, startPool } from '../../dev/pool.ts';
import { requireSystem } from '../../dev/system-packages.ts';

export default async function setUp() {
  // The compiler emits in spite of type errors, and `npm run typecheck` is the judge of those.
  await build().catch((error) => {
    if (process.env.CI) throw error;
    console.warn(`The build has errors:\n${error.message}`);
  });
  // Installed at its first use, kcat would arrive after the moment that a test is waiting for.
  await requireSystem('kcat');
  const existing = process.env.TAILRACE_SERVERS || (process.env.CI ? undefined : await findPool());
  const pool = existing ? undefined : await startPool();
  process.env.TAILRACE_SERVERS = existing ?? pool?.url;
  return () => pool?.close();
}
