name: a table takes the default collation of the session that made it, and its text key can be snapshotted
servers: [mysql-8, mysql-9]
uncompared: it changes the options
options: { table.include.list: $db.other }
before: CREATE TABLE other (id INT PRIMARY KEY)
steps:
  - |
    SET default_collation_for_utf8mb4 = utf8mb4_general_ci;
    CREATE TABLE t (k VARCHAR(9) PRIMARY KEY) CHARSET utf8mb4; INSERT INTO t VALUES ('a');
    CREATE TABLE u (k VARCHAR(9) CHARSET utf8mb4 PRIMARY KEY) CHARSET latin1; INSERT INTO u VALUES ('b');
    CREATE TABLE v (k VARCHAR(9) PRIMARY KEY) CHARSET latin1; INSERT INTO v VALUES ('c');
    ALTER TABLE v CONVERT TO CHARACTER SET utf8mb4;
    ALTER DATABASE CHARACTER SET utf8mb4; CREATE TABLE w (k VARCHAR(9) PRIMARY KEY); INSERT INTO w VALUES ('d')
  - options: { table.include.list: "$db.[t-w]" }
records:
  t: [r: { k: a }]
  u: [r: { k: b }]
  v: [r: { k: c }]
  w: [r: { k: d }]
log: { definition-corrected: 0 }
---
name: so it does with MariaDB's character_set_collations
servers: mariadb-11
uncompared: it changes the options
options: { table.include.list: $db.other }
before: CREATE TABLE other (id INT PRIMARY KEY)
steps:
  - |
    SET character_set_collations = 'latin1=latin1_bin';
    CREATE TABLE t (k VARCHAR(9) PRIMARY KEY) CHARSET latin1; INSERT INTO t VALUES ('a'), ('A');
    CREATE TABLE u (k VARCHAR(9) PRIMARY KEY) CHARSET utf8mb4; INSERT INTO u VALUES ('b')
  - options: { table.include.list: "$db.[tu]" }
records:
  t: [r: { k: A }, r: { k: a }]
  u: [r: { k: b }]
log: { definition-corrected: 0 }
---
name: a TIMESTAMP's default is the instant that it named in its session's time zone
uncompared: Debezium reads such a default in the connector's time zone
steps:
  - stopped: |
      SET time_zone = '+08:00';
      CREATE TABLE t (id INT PRIMARY KEY, a TIMESTAMP NULL DEFAULT '2020-01-02 03:04:05', b TIMESTAMP(2) NULL);
      SET time_zone = '-03:30'; ALTER TABLE t ALTER b SET DEFAULT '2020-12-31 23:00:00.25';
      INSERT INTO t (id) VALUES (1)
records:
  t: [c: { id: 1, a: "2020-01-01T19:04:05Z", b: "2021-01-01T02:30:00.25Z" }]
fields:
  t:
    a: string d.time.ZonedTimestamp default="2020-01-01T19:04:05Z"
    b: string d.time.ZonedTimestamp default="2021-01-01T02:30:00.25Z"
---
name: a default that is written with an offset is converted as the server converts it
servers: [mysql-8, mysql-9]
uncompared: Debezium cannot read such a default
steps: |
  SET time_zone = '+08:00';
  CREATE TABLE t (
    id INT PRIMARY KEY, a TIMESTAMP DEFAULT '2020-01-02 03:00:00+01:00', b DATETIME DEFAULT '1970-01-02 03:00:00+01:00');
  INSERT INTO t (id) VALUES (1)
records:
  t: [c: { id: 1, a: "2020-01-02T02:00:00Z", b: 122400000 }]
fields:
  t:
    a: string d.time.ZonedTimestamp default="2020-01-02T02:00:00Z"
    b: int64 d.time.Timestamp default=122400000
---
name: labels and defaults pass through the connection's character set
uncompared: Debezium takes literals as they are written
steps: |
  SET character_set_connection = latin1;
  CREATE TABLE t (id INT PRIMARY KEY, e ENUM('Łó') DEFAULT 'Łó', b VARBINARY(4) DEFAULT 'é');
  INSERT INTO t (id) VALUES (1)
records:
  t: [c: { id: 1, e: "?ó", b: 6Q== }]
fields:
  t:
    e: string d.data.Enum allowed=?ó default="?ó"
    b: bytes default="6Q=="
log: { definition-corrected: 0 }
