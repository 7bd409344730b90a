name: text is read in its column's character set, and bytes keep their trailing zeros
core: true
types: |
  CHAR(5)                           | 'ab  '           | "ab"         | string
  CHAR(255)                         | 'wide'           | "wide"       | string
  VARCHAR(20) NOT NULL              | 'é 😀 '          | "é 😀 "      | string required
  VARCHAR(300)                      | ''               | ""           | string
  VARCHAR(20)                       | 'a"b\\c\n\t\0/'  | "a\"b\\c\n\t\u0000/" | string
  NCHAR(3)                          | 'né'             | "né"         | string | canonical-ddl
  TINYTEXT                          | 'tiny'           | "tiny"       | string
  TEXT                              | 'text'           | "text"       | string
  MEDIUMTEXT                        | 'medium'         | "medium"     | string
  LONGTEXT                          | 'long'           | "long"       | string
  VARCHAR(9) CHARACTER SET latin1   | x'80e9'          | "€é"         | string
  VARCHAR(9) CHARACTER SET latin1   | x'819d'          | "\u0081\u009d" | string | stored-value
  VARCHAR(9) CHARACTER SET gbk      | '汉字'           | "汉字"       | string
  VARCHAR(9) CHARACTER SET sjis     | '日本'           | "日本"       | string
  VARCHAR(9) CHARACTER SET koi8r    | 'да'             | "да"         | string
  VARCHAR(9) CHARACTER SET ucs2     | 'aé'             | "aé"         | string
  VARCHAR(9) CHARACTER SET utf16le  | 'a😀'            | "a😀"        | string
  CHAR(4) CHARACTER SET utf32       | 'a😀'            | "a😀"        | string
  BINARY(6)                         | x'aa00bb000000'  | "qgC7AAAA"   | bytes
  VARBINARY(9)                      | x'0100'          | "AQA="       | bytes
  TINYBLOB                          | ''               | ""           | bytes
  BLOB                              | x'fbff00'        | "+/8A"       | bytes
  MEDIUMBLOB                        | 'ab'             | "YWI="       | bytes
  LONGBLOB                          | x'00'            | "AA=="       | bytes
