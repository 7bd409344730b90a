name: each number has its stored value, at the ends of its range
core: true
types: |
  TINYINT                     | -128                 | -128                 | int8
  TINYINT UNSIGNED            | 255                  | 255                  | int16
  TINYINT(1)                  | 9                    | 9                    | int8
  SMALLINT                    | -32768               | -32768               | int16
  SMALLINT UNSIGNED           | 65535                | 65535                | int32
  MEDIUMINT                   | -8388608             | -8388608             | int32
  MEDIUMINT UNSIGNED          | 16777215             | 16777215             | int32
  INT NOT NULL                | -2147483648          | -2147483648          | int32 required
  INT UNSIGNED                | 4294967295           | 4294967295           | int64
  INT(5) ZEROFILL             | 4294967295           | 4294967295           | int64
  BIGINT                      | -9223372036854775808 | -9223372036854775808 | int64
  BIGINT UNSIGNED             | 9223372036854775807  | 9223372036854775807  | int64
  FLOAT                       | 1.5                  | 1.5                  | float
  FLOAT                       | 1.2345678            | 1.2345678            | float | stored-value
  FLOAT(10)                   | -0.25                | -0.25                | float | canonical-ddl
  FLOAT(30)                   | 1.2345678901         | 1.2345678901         | double | canonical-ddl
  FLOAT(7,2)                  | 12.5                 | 12.5                 | double
  DOUBLE                      | 1.7976931348623157e308 | 1.7976931348623157e308 | double
  DOUBLE                      | 0.0001               | 0.0001               | double
  REAL                        | 0.1234567890123      | 0.1234567890123      | double | real
  DECIMAL(5,2)                | 2.5                  | "APo="               | bytes k.Decimal scale=2 precision=5
  DECIMAL                     | 9999999999           | "AlQL4/8="           | bytes k.Decimal scale=0 precision=10
  NUMERIC(8,4)                | -1.2345              | "z8c="               | bytes k.Decimal scale=4 precision=8
  DECIMAL(40,30)              | -1234567890.123456789012345678901234567890 | "/F8234o/JAxHU0OgaTHA9S4=" | bytes k.Decimal scale=30 precision=40
  BIT(1)                      | 1                    | true                 | boolean
  BIT(10)                     | b'1000000001'        | "AQI="               | bytes d.data.Bits length=10
  BIT(16)                     | 1                    | "AQA="               | bytes d.data.Bits length=16
  BIT(64)                     | 18446744073709551615 | "//////////8="       | bytes d.data.Bits length=64
  INT                         | NULL                 | null                 | int32
