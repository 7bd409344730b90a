name: double decimals, hex bytes and Connect's times
options: { decimal.handling.mode: double, binary.handling.mode: hex, time.precision.mode: connect }
types: |
  DECIMAL(5,2) DEFAULT 1.5  | -2.25                        | -2.25         | double default=1.5 | canonical-ddl
  BINARY(3)                 | 'ab'                         | "616200"      | string
  BLOB                      | x'fbff00'                    | "fbff00"      | string
  DATE DEFAULT '2001-02-03' | '2024-01-02'                 | 19724         | int32 k.Date default=11356
  TIME(6)                   | '03:04:05.123456'            | 11045123      | int32 k.Time
  DATETIME(6)               | '2024-01-02 03:04:05.123456' | 1704164645123 | int64 k.Timestamp
  TIMESTAMP NULL            | '2024-01-02 03:04:05'        | "2024-01-02T03:04:05Z" | string d.time.ZonedTimestamp
---
name: base64 bytes, microseconds and decimals as JSON numbers
options: { binary.handling.mode: base64, time.precision.mode: microseconds, value.converter.decimal.format: NUMERIC }
types: |
  VARBINARY(9) | x'fbff00'             | "+/8A"           | string
  DECIMAL(5,2) | 2.5                   | 2.50             | bytes k.Decimal scale=2 precision=5
  DATE         | '2024-01-02'          | 19724            | int32 d.time.Date
  TIME         | '03:04:05'            | 11045000000      | int64 d.time.MicroTime
  DATETIME     | '2024-01-02 03:04:05' | 1704164645000000 | int64 d.time.MicroTimestamp
---
name: URL-safe bytes and nanoseconds
options: { binary.handling.mode: base64-url-safe, time.precision.mode: nanoseconds }
types: |
  VARBINARY(9) | x'fbff00'                    | "-_8A"              | string
  BLOB         | 'ab'                         | "YWI="              | string
  TIME(6)      | '03:04:05.123456'            | 11045123456000      | int64 d.time.NanoTime
  DATETIME(6)  | '2024-01-02 03:04:05.123456' | 1704164645123456000 | int64 d.time.NanoTimestamp
---
name: ISO strings
options: { time.precision.mode: isostring }
types: |
  DATE DEFAULT '2001-02-03' | '2024-01-02'             | "2024-01-02Z"             | string d.time.IsoDate default="2001-02-03Z"
  TIME(3)                   | '03:04:05.12'            | "03:04:05.12Z"            | string d.time.IsoTime
  DATETIME(6)               | '2024-01-02 03:04:05.12' | "2024-01-02T03:04:05.12Z" | string d.time.IsoTimestamp
  DATETIME                  | '2024-01-02 03:04:00'    | "2024-01-02T03:04:00Z"    | string d.time.IsoTimestamp
---
name: years below 100 stay as they are without the time adjuster
options: { enable.time.adjuster: false }
types: |
  DATE | '0069-01-01' | -694325 | int32 d.time.Date
