name: a value past 2^63 wraps as in Debezium, with one warning, even across an ALTER
before: CREATE TABLE t (id INT PRIMARY KEY, n BIGINT UNSIGNED); INSERT INTO t VALUES (1, 18446744073709551615)
steps: |
  INSERT INTO t VALUES (2, 9223372036854775808);
  ALTER TABLE t ADD x INT; INSERT INTO t VALUES (3, 18446744073709551614, 0)
records:
  t: [r: { id: 1, n: -1 }, c: { id: 2, n: -9223372036854775808 }, c: { id: 3, n: -2, x: 0 }]
log: { bigint.unsigned.handling.mode=precise: 1 }
---
name: the precise mode keeps it, whatever the decimal mode
options: { bigint.unsigned.handling.mode: precise, decimal.handling.mode: string }
types: |
  BIGINT UNSIGNED DEFAULT 7 | 18446744073709551615   | "AP//////////"           | bytes k.Decimal scale=0 precision=20 default="Bw=="
  DECIMAL(5,2) DEFAULT 1.5  | -2.5                   | "-2.50"                  | string default="1.50" | canonical-ddl
  DECIMAL(30,20)            | 0.00000000000000000001 | "0.00000000000000000001" | string
log: { bigint.unsigned.handling.mode: 0 }
