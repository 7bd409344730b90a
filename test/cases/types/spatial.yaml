name: a spatial value is its WKB, and a point has its coordinates too
core: true
types: |
  POINT      | POINT(1, 2) | {"x":1,"y":2,"wkb":"AQEAAAAAAAAAAADwPwAAAAAAAABA","srid":null}
  GEOMETRY   | ST_GeomFromText('POINT(1 2)', 3857) | {"wkb":"AQEAAAAAAAAAAADwPwAAAAAAAABA","srid":3857,"extensions":null}
  LINESTRING | LINESTRING(POINT(0, 0), POINT(1, 1)) | {"wkb":"AQIAAAACAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAPA/AAAAAAAA8D8=","srid":null,"extensions":null}
  POLYGON    | NULL | null
  MULTIPOINT | NULL | null
  MULTILINESTRING | NULL | null
  MULTIPOLYGON | NULL | null
  GEOMETRYCOLLECTION | NULL | null
