// Confluent's framing:  | magic, 1 byte | schema id, big-endian int32 | Avro's binary encoding |

export const MAGIC = 0;
export const HEADER_BYTES = 5;
