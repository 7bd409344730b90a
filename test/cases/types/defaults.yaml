name: a literal default is the default of the field, and a stored NULL stays null
core: true
types: |
  INT DEFAULT 8                              | NULL    | null   | int32 default=8 | null-default
  INT NOT NULL DEFAULT -8                    | DEFAULT | -8     | int32 required default=-8
  BIGINT DEFAULT '9007199254740993'          | DEFAULT | 9007199254740993 | int64 default=9007199254740993 | exact-default
  FLOAT DEFAULT 1.5                          | DEFAULT | 1.5    | float default=1.5
  DOUBLE DEFAULT 1e2                         | DEFAULT | 100    | double default=100 | canonical-ddl
  DECIMAL(5,2) DEFAULT 1.5                   | DEFAULT | "AJY=" | bytes k.Decimal scale=2 precision=5 default="AJY=" | canonical-ddl
  BIT(1) DEFAULT b'1'                        | DEFAULT | true   | boolean default=true
  BIT(10) DEFAULT b'1010'                    | DEFAULT | "CgA=" | bytes d.data.Bits length=10 default="CgA="
  VARCHAR(9) DEFAULT 'it''s'                 | DEFAULT | "it's" | string default="it's" | exact-default
  VARCHAR(9) NOT NULL DEFAULT ''             | DEFAULT | ""     | string required default=""
  VARBINARY(9) DEFAULT 'ab'                  | DEFAULT | "YWI=" | bytes default="YWI="
  ENUM('a','b') DEFAULT 'b'                  | DEFAULT | "b"    | string d.data.Enum allowed=a,b default="b"
  SET('a','b') DEFAULT 'a,b'                 | DEFAULT | "a,b"  | string d.data.EnumSet allowed=a,b default="a,b"
  YEAR DEFAULT 1999                          | DEFAULT | 1999   | int32 d.time.Year default=1999
  DATE DEFAULT '2001-02-03'                  | DEFAULT | 11356  | int32 d.time.Date default=11356
  TIME DEFAULT '03:04:05'                    | DEFAULT | 11045000000 | int64 d.time.MicroTime default=11045000000
  DATETIME DEFAULT '2001-02-03 04:05:06'     | DEFAULT | 981173106000 | int64 d.time.Timestamp default=981173106000
  DATETIME(6) DEFAULT CURRENT_TIMESTAMP(6)   | '2001-02-03 04:05:06' | 981173106000000 | int64 d.time.MicroTimestamp default=0
  TIMESTAMP NULL DEFAULT '2001-02-03 04:05:06' | DEFAULT | "2001-02-03T04:05:06Z" | string d.time.ZonedTimestamp default="2001-02-03T04:05:06Z"
  TIMESTAMP(3) NOT NULL DEFAULT NOW(3)       | '2001-02-03 04:05:06' | "2001-02-03T04:05:06.000Z" | string required d.time.ZonedTimestamp default="1970-01-01T00:00:00Z" | timestamp-digits
  TIMESTAMP(2) NULL DEFAULT '2001-02-03 04:05:06.1' | '2001-02-03 04:05:06.12' | "2001-02-03T04:05:06.12Z" | string d.time.ZonedTimestamp default="2001-02-03T04:05:06.1Z" | canonical-ddl
differences:
  exact-default on mariadb-11.8: varbinary_11.default
---
name: a NULL becomes the default when the converter is told so, and an expression is no default
servers: [mysql-8, mysql-9, mariadb]
options: { value.converter.replace.null.with.default: true }
types: |
  INT DEFAULT 8                | NULL | 8    | int32 default=8
  VARCHAR(36) DEFAULT (UUID()) | NULL | null | string
