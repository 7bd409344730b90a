import { build } from '../../dev/build.ts';
import { findPool, startPool } from '../../dev/pool.ts';

export default async function setUp() {
  // The compiler emits in spite of type errors, and `npm run typecheck` is the judge of those.
  await build().catch((error) => {
    if (process.env.CI) throw error;
    console.warn(`The build has errors:\n${error.message}`);
  });
  const existing = process.env.TAILRACE_SERVERS || (process.env.CI ? undefined : await findPool());
  const pool = existing ? undefined : await startPool();
  process.env.TAILRACE_SERVERS = existing ?? pool?.url;
  return () => pool?.close();
}
