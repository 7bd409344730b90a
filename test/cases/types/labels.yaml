name: ENUM and SET values are their exact labels, and an invalid one is empty
core: true
before: SET sql_mode = ''
types: |
  ENUM('a','b')                   | 'b'       | "b"    | string d.data.Enum allowed=a,b
  ENUM('a','b') NOT NULL          | 'neither' | ""     | string required d.data.Enum allowed=a,b
  ENUM('x,y','z')                 | 'x,y'     | "x,y"  | string d.data.Enum allowed=x\,y,z
  ENUM('it''s','(z)')             | 1         | "it's" | string d.data.Enum allowed=it's,(z)
  ENUM('','b\\')                  | 2         | "b\\" | string d.data.Enum allowed=,b\ | stored-value
  ENUM('é','ü') CHARSET latin1    | 'ü'       | "ü"    | string d.data.Enum allowed=é,ü
  SET('a','b','c')                | 'c,a'     | "a,c"  | string d.data.EnumSet allowed=a,b,c
  SET('a','b','c')                | ''        | ""     | string d.data.EnumSet allowed=a,b,c
  SET('a','b','c','d','e','f','g','h','i','j','k','l','m','n','o','p','q','r','s','t','u','v','w','x','y','z','A','B','C','D','E','F','G','H','I','J','K','L','M','N','O','P','Q','R','S','T','U','V','W','X','Y','Z','0','1','2','3','4','5','6','7','8','9','+','-') COLLATE utf8mb4_bin | 9223372036854775809 | "a,-"
