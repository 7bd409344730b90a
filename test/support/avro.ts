import avsc from 'avsc';

/** The options that make a connector write Avro, with the registry at `url`. */
export const avroOptions = (url: string) =>
  Object.fromEntries(
    ['key', 'value'].flatMap((side) => [
      [`${side}.converter`, 'io.confluent.connect.avro.AvroConverter'],
      [`${side}.converter.schema.registry.url`, url],
      [`${side}.converter.schemas.enable`, undefined],
    ]),
  );

/** avsc refuses a long past 2^53, such as a time in nanoseconds. This rounds it as JSON.parse does. */
export const ROUNDED_LONG = avsc.types.LongType.__with({
  fromBuffer: (bytes) => Number(bytes.readBigInt64LE()),
  toBuffer: (value) => Buffer.from(BigInt64Array.of(BigInt(value)).buffer),
  fromJSON: Number,
  toJSON: Number,
  isValid: Number.isInteger,
  compare: (a, b) => a - b,
});
