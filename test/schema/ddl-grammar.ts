const COLUMN_NAMES = ['a', 'b', 'c', 'd', 'e', 'f', 'g', 'A', 'B', 'é', 'x y', '1z', 'key', 'primary'];
const KEY_NAMES = ['a', 'b', 'a_2', 'k1', 'k2'];
const CHARSETS = ['latin1', 'utf8', 'utf8mb4', 'ascii', 'gbk', 'binary'];
const COLLATIONS = ['latin1_bin', 'latin1_swedish_ci', 'utf8_unicode_ci', 'utf8mb4_general_ci', 'utf8mb4_bin'];
const NUMBERS = ['0', '7', "'12'", '2.5', "'3.45'", '007', 'TRUE', '1e1', '+4', '-3', '0x10'];
const TEXTS = ["''", "'a'", "'it''s'", '"q"', "'a\\\\b'", "'x  '", "'a' 'b'", "N'n'", '12', '1.50', "_utf8'u'"];
const MOMENTS = ["'2020-01-02'", "'2020-1-2 3:4:5'", "'21-12-31 23:59:59.9996'", '20200102030405', 'NOW()', '0'];

/** Spellings of a type, defaults that suit it, and attributes that may follow it. */
const TYPES = [
  ['TINYINT|SMALLINT(4)|MIDDLEINT|INT|INTEGER|INT8|BIGINT(20)', NUMBERS, ['UNSIGNED', 'ZEROFILL', 'SIGNED']],
  ['INT|BIGINT|BOOL|BOOLEAN|SERIAL', NUMBERS, []],
  ['DECIMAL|NUMERIC(6)|DEC(8,1)|FIXED(12,4)', NUMBERS, ['UNSIGNED']],
  ['FLOAT|FLOAT(10)|FLOAT(30)|FLOAT(7,3)|REAL|DOUBLE PRECISION|DOUBLE(9,2)|FLOAT8', NUMBERS, ['UNSIGNED']],
  ['BIT|BIT(9)|BIT(64)', ['1', "b'0'", '0b101', "x'01'", "'a'"], []],
  ['DATE|DATETIME|DATETIME(0)|DATETIME(3)|TIMESTAMP|TIMESTAMP(6)', MOMENTS, []],
  ['TIMESTAMP|TIMESTAMP ON UPDATE CURRENT_TIMESTAMP', MOMENTS, []],
  ['TIME|TIME(2)', ["'1:2'", "'-1 02:03:04.567'", '10203', "'00:00:59.999'"], []],
  ['YEAR|YEAR(4)', ['0', "'0'", '69', "'70'", '2024'], []],
  ['CHAR|CHAR(9)|VARCHAR(4)|VARCHAR(20)|CHARACTER VARYING(30)|VARCHAR(900)|VARCHAR(20000)', TEXTS, 'encoding'],
  ['CHAR(12)|VARCHAR(8)|VARCHAR(40)', TEXTS, 'encoding'],
  ['TINYTEXT|TEXT|TEXT(80)|TEXT(30000)|MEDIUMTEXT|LONG|LONG VARCHAR|LONGTEXT', ["''"], 'encoding'],
  ['NCHAR(5)|NATIONAL VARCHAR(7)|NVARCHAR(8)', TEXTS, ['BINARY']],
  ['BINARY|BINARY(4)|VARBINARY(10)', ["'a'", "x'6162'", "''", '12'], []],
  ['TINYBLOB|BLOB|BLOB(300)|BLOB(70000)|LONG VARBINARY|JSON|POINT', ['NULL'], []],
  ["ENUM('a','b ','x,y','it''s','')|SET('a','b','(z)')", ["'a'", "'b'", "'b,a'", "''"], ['CHARSET latin1', 'BINARY']],
];

/** Parts of DDL that are often valid, and collide on few names. `choose(n)` gives an integer below n. */
export function ddlGrammar(choose, more = { types: [], columnNames: [] }) {
  const types = [...TYPES, ...more.types];
  const columnNames = [...COLUMN_NAMES, ...more.columnNames];
  const pick = (items) => items[choose(items.length)];
  const maybe = (oneIn, text) => (choose(oneIn) === 0 ? text : '');
  const times = (most, make) => Array.from({ length: 1 + choose(most) }, make);
  const quote = (name) => (/^[a-gA-Bé]$/.test(name) && choose(2) ? name : `\`${name}\``);
  const encoding = () => pick([`CHARACTER SET ${pick(CHARSETS)}`, `COLLATE ${pick(COLLATIONS)}`]);

  function definition() {
    const [spellings, defaults, attributes] = pick(types);
    const suffixes = attributes === 'encoding' ? [encoding(), encoding(), 'BINARY', 'ASCII', 'UNICODE'] : attributes;
    const type = `${pick(spellings.split('|'))} ${maybe(3, pick(suffixes) ?? '')}`;
    if (choose(30) === 0) return `INT AS (1 + (2)) ${pick(['', 'VIRTUAL', 'STORED'])}`;
    return [
      type,
      maybe(2, pick(['NOT NULL', 'NOT NULL', 'NULL'])),
      maybe(3, `DEFAULT ${pick(defaults)}`),
      maybe(
        8,
        pick(['UNIQUE', 'UNIQUE KEY', 'PRIMARY KEY', "COMMENT 'c, (d'", '/*!80023 INVISIBLE */', '/*M! INVISIBLE */']),
      ),
    ]
      .join(' ')
      .replace(/ +(?= [A-Z/])/g, '')
      .trim();
  }

  function key(columns) {
    const part = () => {
      const column = pick(columns);
      return quote(column.name) + (/char|text|blob|binary/.test(column.type) ? maybe(2, `(${pick([1, 4, 8])})`) : '');
    };
    const kind = pick([
      'PRIMARY KEY',
      'UNIQUE',
      'UNIQUE',
      'KEY',
      `UNIQUE KEY ${pick(KEY_NAMES)}`,
      `INDEX ${pick(KEY_NAMES)}`,
      `CONSTRAINT ${pick(KEY_NAMES)} UNIQUE`,
    ]);
    return `${kind} (${times(2, part)})`;
  }

  function clause(table, isMariaDb) {
    const old = () => quote(choose(12) ? pick(table.columns).name : pick(columnNames));
    // Each server has its own idea of what a new default does to an automatic or a generated column.
    const plain = () =>
      quote(pick(table.columns.filter(({ type, generated }) => type !== 'timestamp' && !generated))?.name ?? 'none');
    const fresh = () => quote(pick(columnNames));
    const position = () => maybe(2, pick(['FIRST', `AFTER ${old()}`, `AFTER ${old()}`, `AFTER ${fresh()}`]));
    const keyName = () => `\`${pick([...table.uniqueKeys, ...(table.plainKeys ?? [])])?.name ?? 'PRIMARY'}\``;
    const guard = (text) => (isMariaDb ? maybe(4, text) : '');
    const add = () => `ADD ${maybe(2, 'COLUMN')} ${guard('IF NOT EXISTS')} ${fresh()} ${definition()} ${position()}`;
    const modify = () => `MODIFY ${guard('IF EXISTS')} ${old()} ${definition()} ${position()}`;
    const swap = (a, b) => `CHANGE ${a} ${b} ${definition()}, CHANGE ${b} ${a} ${definition()} ${position()}`;
    const again = (name) => `DROP ${name}, ADD ${name} ${definition()}`;
    return pick([
      add,
      add,
      modify,
      modify,
      () => `ADD (${fresh()} ${definition()}, ${fresh()} ${definition()})`,
      () => `CHANGE ${guard('IF EXISTS')} ${old()} ${fresh()} ${definition()} ${position()}`,
      () => swap(old(), old()),
      () => again(old()),
      () => `DROP ${maybe(2, 'COLUMN')} ${guard('IF EXISTS')} ${old()}`,
      () => `RENAME COLUMN ${old()} TO ${fresh()}`,
      () => `ALTER ${plain()} ${pick(['DROP DEFAULT', "SET DEFAULT '1'", 'SET INVISIBLE', 'SET VISIBLE'])}`,
      () => `ADD ${key(table.columns)}`,
      () => `ADD ${key(table.columns)}`,
      () => pick(['DROP PRIMARY KEY', `DROP KEY ${guard('IF EXISTS')} ${keyName()}`]),
      () => `RENAME INDEX ${keyName()} TO ${pick(KEY_NAMES)}`,
      () => pick([`CONVERT TO CHARACTER SET ${pick(CHARSETS)}`, 'CONVERT TO CHARSET utf8mb4 COLLATE utf8mb4_bin']),
      () => pick([`DEFAULT ${encoding()}`, "COMMENT = 'new'", 'FORCE', 'ENGINE = InnoDB', 'ENGINE MyISAM']),
    ])();
  }

  /** What follows the table's name in CREATE TABLE. */
  function tableBody() {
    const columns = COLUMN_NAMES.slice(0, 1 + choose(4)).map((name) => ({ name, type: definition() }));
    const keys = maybe(2, `, ${key(columns.map(({ name, type }) => ({ name, type: type.toLowerCase() })))}`);
    return `(${columns.map(({ name, type }) => `${name} ${type}`).join(', ')}${keys}) ${maybe(2, encoding())}`;
  }

  const clauses = (table, isMariaDb) => times(3, () => clause(table, isMariaDb)).join(', ');
  const uniqueIndex = (name, table) =>
    `CREATE UNIQUE INDEX ${pick(KEY_NAMES)} ON ${name} (${quote(pick(table.columns).name)})`;

  return { pick, maybe, encoding, tableBody, clause, clauses, uniqueIndex };
}
