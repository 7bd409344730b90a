import { Catalog } from '../../src/schema/catalog.ts';

export const MYSQL = {
  flavour: 'mysql',
  version: 80031,
  lowerCaseTableNames: 0,
  charset: 'utf8mb4',
  collation: 'utf8mb4_0900_ai_ci',
  explicitDefaultsForTimestamp: true,
  collations: new Map([[47, { name: 'latin1_bin', charset: 'latin1' }]]),
  charsets: new Map([
    ['utf8mb4', { defaultCollation: 'utf8mb4_0900_ai_ci', maxBytes: 4 }],
    ['utf8', { defaultCollation: 'utf8_general_ci', maxBytes: 3 }],
    ['ucs2', { defaultCollation: 'ucs2_general_ci', maxBytes: 2 }],
    ['latin1', { defaultCollation: 'latin1_swedish_ci', maxBytes: 1 }],
  ]),
};

export const MARIADB = { ...MYSQL, flavour: 'mariadb', version: 110405 };

/** A catalog of the databases `shop` and `stock`, after a script. Those of `other` are not tracked. */
export function catalogAfter(sql, traits = MYSQL) {
  const catalog = new Catalog({
    traits,
    tracks: ({ database }) => database !== 'other',
    databases: ['shop', 'stock'].map((name) => ({ name, charset: 'utf8mb4' })),
  });
  catalog.applyScript({ sql, database: 'shop' });
  return catalog;
}
