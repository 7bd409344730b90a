name: source types and comments reach the schema
options:
  column.propagate.source.type: '.*\.(varchar|int|datetime|enum|text)_\d'
  datatype.propagate.source.type: '.*\.DECIMAL'
  include.schema.comments: true
types: |
  VARCHAR(20)               | 'a'  | "a"    | string type=VARCHAR length=20 name=varchar_1
  DECIMAL(5,2)              | 2.5  | "APo=" | bytes k.Decimal scale=2 precision=5 type=DECIMAL length=5 scale=2 name=decimal_2
  INT(10) UNSIGNED ZEROFILL | 1    | 1      | int64 type=INT UNSIGNED ZEROFILL length=10 name=int_3
  DATETIME(3)               | NULL | null   | int64 d.time.Timestamp type=DATETIME length=3 name=datetime_4
  ENUM('a','b')             | 'a'  | "a"    | string d.data.Enum allowed=a,b type=ENUM length=1 name=enum_5
  TEXT                      | 'a'  | "a"    | string type=TEXT name=text_6
  BIGINT COMMENT 'in cents' | 1    | 1      | int64 doc=in cents
