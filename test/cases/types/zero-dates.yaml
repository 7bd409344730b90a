name: a zero date is null, or else the default or the epoch, and the next column is unharmed
core: true
before: SET sql_mode = ''
types: |
  DATE                                | '0000-00-00'          | null  | int32 d.time.Date
  DATE                                | '2021-00-09'          | null  | int32 d.time.Date
  DATETIME(6)                         | '0000-00-00 00:00:00' | null  | int64 d.time.MicroTimestamp
  TIMESTAMP(3) NULL                   | '0000-00-00 00:00:00' | null  | string d.time.ZonedTimestamp
  DATE NOT NULL                       | '0000-00-00'          | 0     | int32 required d.time.Date
  DATETIME(6) NOT NULL                | '0000-00-00 00:00:00' | 0     | int64 required d.time.MicroTimestamp
  DATE NOT NULL DEFAULT '2001-02-03'  | '0000-00-00'          | 11356 | int32 required d.time.Date default=11356
  DATE NOT NULL DEFAULT '0000-00-00'  | DEFAULT               | 0     | int32 required d.time.Date default=0
  DATETIME DEFAULT '0000-00-00 00:00:00' | DEFAULT            | null  | int64 d.time.Timestamp
  TIMESTAMP NOT NULL DEFAULT 0        | DEFAULT               | "1970-01-01T00:00:00Z" | string required d.time.ZonedTimestamp default="1970-01-01T00:00:00Z"
  YEAR                                | 0                     | 0     | int32 d.time.Year
  INT                                 | 7                     | 7     | int32
differences:
  stored-value on mysql: year_11
  canonical-ddl on mysql: timestamp_10.defaultValueExpression
  mariadb-features on mariadb: task|count
