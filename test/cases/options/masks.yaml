# The hashes are SHA-256 of the salt and the text; the first version takes the text as Java serializes it.
name: columns are masked, hashed and truncated
options:
  column.mask.with.4.chars: '.*\.varchar_[12]'
  column.mask.hash.v2.SHA-256.with.salt.pepper: '.*\.(varchar_3|text_4)'
  column.mask.hash.SHA-256.with.salt.pepper: '.*\.varchar_5'
  column.truncate.to.2.chars: '.*\.(varchar_6|varbinary_7|text_8)'
types: |
  VARCHAR(20)  | 'secret'          | "****"
  VARCHAR(20)  | NULL              | "****"
  VARCHAR(20)  | 'ann@example.com' | "831740710d6a8225c6ad"
  TEXT         | 'ann@example.com' | "831740710d6a8225c6ad8e71610353afdfcf9f6a3caa448dc11ab17a513081c2"
  VARCHAR(12)  | 'Ann'             | "89981718ea25"
  VARCHAR(20)  | 'éabc'            | "éa"
  VARBINARY(9) | 'abcd'            | "YWI="
  TEXT         | 'a'               | "a"
