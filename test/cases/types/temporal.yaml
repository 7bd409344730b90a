name: dates and times are exact at every precision, negative times too
core: true
types: |
  DATE              | '2024-01-02'                 | 19724             | int32 d.time.Date
  DATE              | '1000-01-01'                 | -354285           | int32 d.time.Date
  DATE              | '9999-12-31'                 | 2932896           | int32 d.time.Date
  DATE              | '0069-01-01'                 | 36160             | int32 d.time.Date
  YEAR              | 2155                         | 2155              | int32 d.time.Year
  TIME              | '838:59:59'                  | 3020399000000     | int64 d.time.MicroTime
  TIME              | '-838:59:59'                 | -3020399000000    | int64 d.time.MicroTime
  TIME(1)           | '-00:00:00.5'                | -500000           | int64 d.time.MicroTime
  TIME(2)           | '-00:00:01.01'               | -1010000          | int64 d.time.MicroTime
  TIME(3)           | '03:04:05.678'               | 11045678000       | int64 d.time.MicroTime
  TIME(4)           | '-01:00:00.0001'             | -3600000100       | int64 d.time.MicroTime
  TIME(5)           | '-00:00:00.00001'            | -10               | int64 d.time.MicroTime
  TIME(6)           | '-100:01:02.000003'          | -360062000003     | int64 d.time.MicroTime
  DATETIME          | '9999-12-31 23:59:59'        | 253402300799000   | int64 d.time.Timestamp
  DATETIME          | '1000-01-01 00:00:00'        | -30610224000000   | int64 d.time.Timestamp
  DATETIME(3)       | '2024-01-02 03:04:05.12'     | 1704164645120     | int64 d.time.Timestamp
  DATETIME(4)       | '1969-12-31 23:59:59.9999'   | -100              | int64 d.time.MicroTimestamp
  DATETIME(6)       | '9999-12-31 23:59:59.999999' | 253402300799999999 | int64 d.time.MicroTimestamp
  TIMESTAMP NULL    | '1970-01-01 00:00:01'        | "1970-01-01T00:00:01Z"        | string d.time.ZonedTimestamp
  TIMESTAMP(3) NULL | '2024-01-02 03:04:05.12'     | "2024-01-02T03:04:05.120Z"    | string d.time.ZonedTimestamp | timestamp-digits
  TIMESTAMP(6) NULL | '2038-01-19 03:14:07'        | "2038-01-19T03:14:07.000000Z" | string d.time.ZonedTimestamp | timestamp-digits
