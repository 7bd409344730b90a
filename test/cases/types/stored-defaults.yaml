name: a default or a label is what the server stores, though it prints another or was given another
uncompared: Debezium takes defaults and labels as they are printed
types: |
  BINARY(3) DEFAULT 0xFF80                          | DEFAULT | "/4AA" | bytes default="/4AA"
  VARBINARY(3) NOT NULL DEFAULT 0x3FC3              | DEFAULT | "P8M=" | bytes required default="P8M="
  VARCHAR(9) DEFAULT 'ok🦆'                         | DEFAULT | "ok🦆" | string default="ok🦆"
  CHAR(9) CHARSET utf16 NOT NULL DEFAULT '🦆?'      | DEFAULT | "🦆?"  | string required default="🦆?"
  VARCHAR(9) CHARSET latin1 DEFAULT 0x80E9          | DEFAULT | "€é"   | string default="€é"
  VARCHAR(9) DEFAULT _latin1 0xE9                   | DEFAULT | "é"    | string default="é"
  VARCHAR(9) DEFAULT _latin1'é'                     | DEFAULT | "Ã©"   | string default="Ã©"
  FLOAT NOT NULL DEFAULT 1.23456789                 | DEFAULT | 1.2345679 | float required default=1.2345679
  ENUM('Łódź','€') CHARSET latin1                   | 1       | "?ód?" | string d.data.Enum allowed=?ód?,€
  SET('Łódź','я') CHARSET latin2                    | 3       | "Łódź,?" | string d.data.EnumSet allowed=Łódź,?
  ENUM('a🦆','b') CHARSET utf8                      | 1       | "a?"   | string d.data.Enum allowed=a?,b
  ENUM(0xD6D0,'b') CHARSET gbk                      | 1       | "中"   | string d.data.Enum allowed=中,b
  ENUM('🦆','b') DEFAULT '🦆'                       | DEFAULT | "🦆"   | string d.data.Enum allowed=🦆,b default="🦆"
log: { definition-corrected: 0 }
---
name: the stored defaults of an empty table are read from the server too
uncompared: Debezium takes defaults as they are printed
before: |
  CREATE TABLE t (id INT PRIMARY KEY, s VARCHAR(9) NOT NULL DEFAULT 'ok🦆', b BINARY(3) NOT NULL DEFAULT 0xFF80,
  e ENUM('b', '🦆') NOT NULL DEFAULT '🦆')
steps: INSERT INTO t (id) VALUES (1)
records:
  t: [c: { id: 1, s: ok🦆, b: /4AA, e: 🦆 }]
fields:
  t: { s: string required default="ok🦆", b: bytes required default="/4AA" }
