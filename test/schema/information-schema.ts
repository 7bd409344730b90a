import { parseSqlMode } from '../../src/schema/sql/sql-mode.ts';

const spelling = (name) => name?.replace(/^utf8(?=_|$)/, 'utf8mb3');
const byName = (a, b) => (a.name < b.name ? -1 : 1);
const ESCAPES = { 0: '\0', n: '\n', r: '\r', Z: '\x1a' };
const unquote = (text) => text.slice(1, -1).replace(/''|\\(.)/gs, (_, char) => (char ? (ESCAPES[char] ?? char) : "'"));

/** The session's settings, as a statement's binlog event would carry them. */
export async function readSession(database) {
  const [row] = await database.query('SELECT @@sql_mode mode, @@explicit_defaults_for_timestamp explicitDefaults');
  return { sqlMode: parseSqlMode(row.mode), explicitDefaultsForTimestamp: Boolean(row.explicitDefaults) };
}

/** The server's own account of a database's tables, in the shape that `describeTracked` gives. */
export async function describeLive(connection, database, traits) {
  const where = `WHERE table_schema = '${database}'`;
  const [[tables, columns, parts]] = await connection.query(`
    SELECT * FROM (SELECT table_name name, table_collation collation, table_type kind, table_comment comment
      FROM information_schema.tables ${where}) t WHERE kind <> 'VIEW';
    SELECT * FROM information_schema.columns ${where} ORDER BY ordinal_position;
    SELECT * FROM information_schema.statistics ${where} ORDER BY seq_in_index`);
  return tables.sort(byName).map(({ name, collation, kind, comment }) => {
    const own = columns.filter((row) => row.TABLE_NAME === name);
    if (kind === 'SEQUENCE')
      return describeSequence(
        name,
        own.map((row) => liveColumn(row, traits)),
      );
    const ownParts = parts.filter((row) => row.TABLE_NAME === name);
    const isListed = (row) => own.some((column) => column.COLUMN_NAME === row.COLUMN_NAME);
    const keys = ownParts
      .filter((row) => row.SEQ_IN_INDEX === 1)
      .map(({ INDEX_NAME, NON_UNIQUE, INDEX_TYPE }) => ({
        name: INDEX_NAME,
        unique: Number(NON_UNIQUE) === 0,
        hashed: INDEX_TYPE === 'HASH' && Number(NON_UNIQUE) === 0,
        parts: ownParts
          .filter((row) => row.INDEX_NAME === INDEX_NAME && isListed(row))
          .map((row) => `${row.COLUMN_NAME}(${Number(NON_UNIQUE) ? 0 : (row.SUB_PART ?? 0)})`),
      }));
    return {
      name,
      collation: spelling(collation),
      comment,
      versioned: kind === 'SYSTEM VERSIONED',
      columns: own.map((row) => liveColumn(row, traits)),
      keys: keys.sort(byName),
    };
  });
}

export function liveColumn(row, traits) {
  const type = row.DATA_TYPE.replace('geomcollection', 'geometrycollection');
  const labelled = type === 'enum' || type === 'set';
  const sized = /char|binary|bit|decimal|float|double|time/.test(type);
  return {
    name: row.COLUMN_NAME,
    type,
    size: (sized && /\((.*?)\)/.exec(row.COLUMN_TYPE)?.[1]) || '',
    // MySQL 5.7 cuts COLUMN_TYPE short at the first byte of a binary label that is not UTF-8, even in the first label.
    labels: labelled ? (row.COLUMN_TYPE.match(/'(?:[^'\\]|''|\\.)*'/gs) ?? []).map(unquote) : undefined,
    nullable: row.IS_NULLABLE === 'YES',
    unsigned: !labelled && row.COLUMN_TYPE.includes('unsigned'),
    zerofill: !labelled && row.COLUMN_TYPE.includes('zerofill'),
    compressed: !labelled && row.COLUMN_TYPE.includes('COMPRESSED'),
    collation: spelling(row.COLLATION_NAME) ?? (labelled ? 'binary' : undefined),
    default: liveDefault(row, type, traits),
    onUpdate: /on update/i.test(row.EXTRA),
    autoIncrement: row.EXTRA.includes('auto_increment'),
    generated: /^ROW /.test(row.GENERATION_EXPRESSION)
      ? undefined
      : /(VIRTUAL|STORED) GEN/.exec(row.EXTRA)?.[1].toLowerCase(),
    invisible: row.EXTRA.includes('INVISIBLE'),
    comment: row.COLUMN_COMMENT,
  };
}

function liveDefault(row, type, traits) {
  let text = row.COLUMN_DEFAULT?.toString();
  if (text === undefined || (traits.flavour === 'mariadb' && text === 'NULL')) return undefined;
  if (/^(datetime|timestamp)$/.test(type) && /^(current_|local)timestamp(\(\d?\))?$/i.test(text)) return 'now';
  if (row.EXTRA.includes('DEFAULT_GENERATED')) return 'expression';
  if (type === 'bit' && /^b'/.test(text)) return `0x${BigInt(`0b${text.slice(2, -1)}`).toString(16)}`;
  if (traits.flavour === 'mariadb') {
    if (/^'.*'$/s.test(text)) text = unquote(text);
    else if (!/^(-?[\d.]+(e-?\d+)?|x'\w*'|0x\w*)$/i.test(text)) return 'expression';
  }
  // information_schema cuts binary defaults short or garbles them; SHOW CREATE TABLE checks those.
  if (/binary|blob/.test(type)) return 'bytes';
  if (/float|double/.test(type)) return `=${Number(text)}`;
  if (/enum|set/.test(type) && text.startsWith('0x')) return `=${Buffer.from(text.slice(2), 'hex')}`;
  return `=${/int$|decimal/.test(type) ? text.replace(/^0+(?=\d)/, '') : text}`;
}

/** A sequence holds no text, and the server's own comments on its columns are not tracked. */
function describeSequence(name, columns) {
  return {
    name,
    columns: columns.map((column) => [column.name, column.type, column.nullable, Boolean(column.unsigned)]),
  };
}

export function describeTracked(table, traits) {
  if (table.sequence) return describeSequence(table.name, table.columns);
  const collationOf = ({ charset, collation }) =>
    collation ??
    spelling((traits.charsets.get(charset) ?? traits.charsets.get(charset?.replace('mb3', '')))?.defaultCollation);
  const key = ({ name, columns, prefixes, hashed = false }, unique) => ({
    name,
    unique,
    hashed,
    parts: columns.map((column, index) => `${column}(${(unique && prefixes?.[index]) || 0})`),
  });
  const primary = { name: 'PRIMARY', columns: table.primaryKey, prefixes: table.primaryKeyPrefixes };
  return {
    name: table.name,
    collation: collationOf(table),
    comment: table.comment ?? '',
    versioned: table.systemVersioned ?? false,
    columns: table.columns.map((column) => ({
      name: column.name,
      type: column.type,
      size: /int$|year/.test(column.type) ? '' : [column.length, column.scale].filter((n) => n !== undefined).join(','),
      labels: column.labels,
      nullable: column.nullable,
      unsigned: column.unsigned ?? false,
      zerofill: column.zerofill ?? false,
      compressed: column.compressed ?? false,
      collation: collationOf(column),
      default: trackedDefault(column),
      onUpdate: column.onUpdate ?? false,
      autoIncrement: column.autoIncrement ?? false,
      generated: column.generated,
      invisible: column.invisible ?? false,
      comment: column.comment ?? '',
    })),
    keys: [
      ...(table.primaryKey.length > 0 ? [key(primary, true)] : []),
      ...table.uniqueKeys.map((unique) => key(unique, true)),
      ...(table.plainKeys ?? []).map((plain) => key(plain, false)),
    ].sort(byName),
  };
}

function trackedDefault({ type, default: value }) {
  if (value?.kind === 'literal') return `=${/float|double/.test(type) ? Number(value.text) : value.text}`;
  if (value?.kind === 'bytes' && type === 'bit') return `0x${BigInt(`0x${value.hex}`).toString(16)}`;
  return value?.kind;
}
