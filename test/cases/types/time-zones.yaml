# The daemon is in Los Angeles, where 02:30 on 10 March never was. The writer is on Berlin's offsets.
name: a DATETIME is never shifted and a TIMESTAMP is an instant, whatever the zones of server, session and daemon
flags: [--default-time-zone=+02:00, --binlog-row-metadata=FULL]
servers: [mysql-8, mysql-9, mariadb]
before: &rows |
  CREATE TABLE IF NOT EXISTS t (id INT PRIMARY KEY AUTO_INCREMENT, wall DATETIME(1), instant TIMESTAMP NULL);
  SET time_zone = '+02:00';
  INSERT INTO t VALUES (NULL, '2024-03-31 02:30:00', '2024-10-27 02:30:00');
  SET time_zone = '+01:00';
  INSERT INTO t VALUES (NULL, '2024-03-10 02:30:00', '2024-10-27 02:30:00');
  INSERT INTO t VALUES (NULL, '1961-05-05 00:00:00.5', '2024-11-03 10:30:00')
steps: *rows
records:
  t:
    - r: { id: 1, wall: 1711852200000, instant: "2024-10-27T00:30:00Z" }
    - r: { id: 2, wall: 1710037800000, instant: "2024-10-27T01:30:00Z" }
    - r: { id: 3, wall: -273283199500, instant: "2024-11-03T09:30:00Z" }
    - c: { id: 4, wall: 1711852200000, instant: "2024-10-27T00:30:00Z" }
    - c: { id: 5, wall: 1710037800000, instant: "2024-10-27T01:30:00Z" }
    - c: { id: 6, wall: -273283199500, instant: "2024-11-03T09:30:00Z" }
