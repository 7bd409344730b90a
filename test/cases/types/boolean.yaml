name: BOOLEAN is a boolean only where the binlog had its DDL
before: CREATE TABLE listed (id INT PRIMARY KEY, b BOOLEAN DEFAULT TRUE); INSERT INTO listed VALUES (1, 1)
steps: |
  INSERT INTO listed VALUES (2, 0);
  CREATE TABLE logged (id INT PRIMARY KEY, b BOOLEAN DEFAULT TRUE); INSERT INTO logged VALUES (1, 1), (2, 0)
records:
  listed: [r: { id: 1, b: 1 }, c: { id: 2, b: 0 }]
  logged: [c: { id: 1, b: true }, c: { id: 2, b: false }]
fields:
  listed: { b: int8 default=1 }
  logged: { b: boolean default=true }
differences:
  canonical-ddl: b.defaultValueExpression
---
name: TinyIntOneToBooleanConverter makes booleans of the TINYINT(1) columns that it selects
options:
  converters: flags
  flags.type: io.debezium.connector.binlog.converters.TinyIntOneToBooleanConverter
  flags.selector: '.*\.tinyint_[1-4]'
types: |
  TINYINT(1)                    | 9 | true  | boolean
  TINYINT(1)                    | 0 | false | boolean
  TINYINT(1) NOT NULL DEFAULT 1 | 0 | false | boolean required default=true
  TINYINT                       | 1 | 1     | int8
  TINYINT(1)                    | 1 | 1     | int8
