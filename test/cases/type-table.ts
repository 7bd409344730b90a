import { parseExactly } from './json.ts';

function parseLine(line, index) {
  const [type, literal, json, field, difference] = line.split(' | ').map((cell) => cell.trim());
  const name = `${type.match(/^\w+/)[0].toLowerCase()}_${index + 1}`;
  return { name, type, literal, value: parseExactly(json), field, difference };
}

/**
 * Turns a case's `types` into SQL and records. Each line is a column, whose value arrives three ways: by the snapshot,
 * by the binlog of a table that the server listed, and by the binlog of a table whose DDL was logged too.
 */
export function expandTypes(given) {
  const columns = given.types.trim().split('\n').map(parseLine);
  const definitions = columns.map(({ name, type }) => `${name} ${type}`).join(', ');
  const create = (table) => `CREATE TABLE ${table} (id INT PRIMARY KEY, ${definitions})`;
  const insert = (table, id) => `INSERT INTO ${table} VALUES (${id}, ${columns.map((it) => it.literal).join(', ')})`;
  const byName = (key) =>
    Object.fromEntries(columns.filter((it) => it[key] !== undefined).map((it) => [it.name, it[key]]));
  const row = (id) => ({ id, ...byName('value') });
  const differences = { ...given.differences };
  for (const { name, difference } of columns.filter((it) => it.difference)) {
    differences[difference] = [differences[difference] ?? [], `\\.${name}\\b`].flat().join('|');
  }
  return {
    ...given,
    before: [...given.before, create('listed'), insert('listed', 1)],
    steps: [insert('listed', 2), create('logged'), insert('logged', 3), ...given.steps],
    records: { listed: [{ r: row(1) }, { c: row(2) }], logged: [{ c: row(3) }], ...given.records },
    fields: { listed: byName('field'), logged: byName('field'), ...given.fields },
    differences,
  };
}
