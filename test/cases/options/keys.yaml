name: the key is message.key.columns, else the primary key, else a unique key, else null
core: true
options: { message.key.columns: "$db.chosen:b,a" }
before: |
  CREATE TABLE chosen (id INT PRIMARY KEY, a INT, b VARCHAR(9)); INSERT INTO chosen VALUES (1, 2, 'é');
  CREATE TABLE compound (a INT, b BINARY(6), d DECIMAL(5,2), PRIMARY KEY (d, b, a));
  INSERT INTO compound VALUES (1, x'aa00bb000000', 2.5);
  CREATE TABLE uniq (v INT, u INT NOT NULL, UNIQUE (u)); INSERT INTO uniq VALUES (1, 2);
  CREATE TABLE keyless (v INT); INSERT INTO keyless VALUES (1)
steps: UPDATE chosen SET id = 5; DELETE FROM compound; UPDATE uniq SET v = 3; DELETE FROM keyless
records:
  chosen:
    - { r: { id: 1, a: 2, b: é }, key: { b: é, a: 2 } }
    - { u: { id: 5, a: 2, b: é }, key: { b: é, a: 2 } }
  compound:
    - { r: &row { a: 1, b: qgC7AAAA, d: APo= }, key: *row }
    - { d: *row, key: *row }
    - tombstone: *row
  uniq: [{ r: { v: 1, u: 2 }, key: { u: 2 } }, { u: { v: 3, u: 2 }, key: { u: 2 } }]
  keyless: [{ r: { v: 1 }, key: null }, { d: { v: 1 }, key: null }, tombstone: null]
