import { expect } from 'vitest';
import { seededRandom } from '../support/random.ts';
import { ddlGrammar } from './ddl-grammar.ts';
import { openMirror } from './mirror.ts';

function generator(choose) {
  const { pick, encoding, tableBody, clause, clauses, uniqueIndex } = ddlGrammar(choose);
  return (tables, isMariaDb) => {
    const table = pick(tables);
    const other = table?.name === 't' ? 'u' : 't';
    if (!table) return `CREATE TABLE t ${tableBody()}`;
    if (choose(4) > 0) return `ALTER TABLE ${table.name} ${clauses(table, isMariaDb)}`;
    return pick([
      `DROP TABLE ${table.name}`,
      `CREATE TABLE IF NOT EXISTS ${other} LIKE ${table.name}`,
      `RENAME TABLE ${table.name} TO swap, ${other} TO ${table.name}, swap TO ${other}`,
      `ALTER TABLE ${table.name} RENAME ${other}, ${clause(table, isMariaDb)}`,
      uniqueIndex(table.name, table),
      `ALTER DATABASE ${encoding()}`,
      `SET sql_mode = '${pick(['', 'STRICT_ALL_TABLES', 'REAL_AS_FLOAT', 'NO_BACKSLASH_ESCAPES', 'ANSI_QUOTES'])}'`,
    ]);
  };
}

/** Applies random statements until the server has accepted `count`, checking the catalog after each. */
export async function checkRandomDdl(server, { seed, count }) {
  const mirror = await openMirror(server);
  if (mirror.traits.version >= 50700) await mirror.run(`SET explicit_defaults_for_timestamp = ${seed % 2}`);
  const maxAttempts = count * 10;
  const generate = generator(seededRandom(`${server}/${seed}`));
  let accepted = 0;
  for (let attempt = 0; accepted < count && attempt < maxAttempts; attempt++) {
    const tables = mirror.catalog.tables();
    const sql = generate(tables, mirror.traits.flavour === 'mariadb');
    const target = tables.find(({ name }) => sql.includes(` ${name} `));
    const before = target ? await mirror.shown(target.name) : '';
    try {
      await mirror.run(sql, `${before};\n${sql}\n`);
      accepted++;
    } catch (error) {
      if (error.sql !== sql) throw error;
    }
  }
  expect(accepted).toBe(count);
}
