name: names are adjusted for Avro on request, and a topic's always
options: { schema.name.adjustment.mode: avro, field.name.adjustment.mode: avro }
before: CREATE TABLE `1 a-b` (`i d` INT PRIMARY KEY, `2é` INT); INSERT INTO `1 a-b` VALUES (1, 2)
records:
  1_a-b:
    - { r: { i_d: 1, _2_: 2 }, key: { i_d: 1 }, source: { table: 1 a-b }, schema: { name: $prefix.$db.1_a_b.Envelope } }
---
name: avro_unicode keeps names apart, and a topic follows the delimiter
options: { field.name.adjustment.mode: avro_unicode, topic.delimiter: "-" }
before: CREATE TABLE t (id INT PRIMARY KEY, `a b` INT, a_b INT); INSERT INTO t VALUES (1, 2, 3)
records:
  $prefix-$db-t: [r: { id: 1, a_u0020b: 2, a_u005fb: 3 }]
