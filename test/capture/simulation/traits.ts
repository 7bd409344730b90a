export const traits = {
  flavour: 'mysql',
  version: 80031,
  lowerCaseTableNames: 0,
  charset: 'latin1',
  collation: 'latin1_swedish_ci',
  collations: new Map(),
  charsets: new Map([['latin1', { defaultCollation: 'latin1_swedish_ci', maxBytes: 1 }]]),
};
