name: fields are renamed, masked, added, cast, converted and moved to keys and headers
options:
  time.precision.mode: connect
  transforms: unwrap,key,bare,rename,mask,add,cast,time,header,name
  transforms.unwrap.type: io.debezium.transforms.ExtractNewRecordState
  transforms.key.type: org.apache.kafka.connect.transforms.ValueToKey
  transforms.key.fields: code
  transforms.bare.type: org.apache.kafka.connect.transforms.ExtractField$Key
  transforms.bare.field: code
  transforms.rename.type: org.apache.kafka.connect.transforms.ReplaceField$Value
  transforms.rename.exclude: code
  transforms.rename.renames: id:number
  transforms.mask.type: org.apache.kafka.connect.transforms.MaskField$Value
  transforms.mask.fields: email
  transforms.add.type: org.apache.kafka.connect.transforms.InsertField$Value
  transforms.add.static.field: origin
  transforms.add.static.value: shop
  transforms.add.topic.field: topic
  transforms.cast.type: org.apache.kafka.connect.transforms.Cast$Value
  transforms.cast.spec: number:string,price:float64
  transforms.time.type: org.apache.kafka.connect.transforms.TimestampConverter$Value
  transforms.time.field: at
  transforms.time.target.type: string
  transforms.time.format: yyyy/MM/dd HH:mm
  transforms.header.type: org.apache.kafka.connect.transforms.HeaderFrom$Value
  transforms.header.fields: tag
  transforms.header.headers: tag
  transforms.header.operation: move
  transforms.name.type: org.apache.kafka.connect.transforms.SetSchemaMetadata$Value
  transforms.name.schema.name: shop.Order
  transforms.name.schema.version: 3
  key.converter: org.apache.kafka.connect.storage.StringConverter
before: |
  CREATE TABLE t (id INT PRIMARY KEY, code TEXT, email TEXT, price DECIMAL(5,2), at DATETIME, tag TEXT);
  INSERT INTO t VALUES (1, 'c1', 'ann@example.com', 2.5, '2024-01-02 03:04:05', 'new')
records:
  t:
    - key: c1
      value: { number: "1", email: "", price: 2.5, at: "2024/01/02 03:04", topic: $prefix.$db.t, origin: shop }
      headers: { tag: new }
      schema: { name: shop.Order, version: 3 }
---
name: a struct is hoisted and flattened
options:
  transforms: images,flatten,hoist
  transforms.images.type: org.apache.kafka.connect.transforms.ReplaceField$Value
  transforms.images.include: before,after,op
  transforms.flatten.type: org.apache.kafka.connect.transforms.Flatten$Value
  transforms.flatten.delimiter: _
  transforms.hoist.type: org.apache.kafka.connect.transforms.HoistField$Key
  transforms.hoist.field: pk
before: CREATE TABLE t (id INT PRIMARY KEY, v INT); INSERT INTO t VALUES (1, 1)
steps: UPDATE t SET v = 2
records:
  t:
    - { key: { pk: { id: 1 } }, value: { before_id: null, before_v: null, after_id: 1, after_v: 1, op: r } }
    - value: { before_id: 1, before_v: 1, after_id: 1, after_v: 2, op: u }
