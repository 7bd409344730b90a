/**
 * Where the fields of a version 2 record batch lie. Its records follow the header, compressed as one, each being:
 *
 *     length · attributes (1 byte) · timestamp delta · offset delta · key length · key · value length · value · headers
 */
export const Batch = {
  BASE_OFFSET: 0,
  LENGTH: 8,
  /** The length counts from here. */
  LEADER_EPOCH: 12,
  MAGIC: 16,
  CRC: 17,
  /** The CRC counts from here. */
  ATTRIBUTES: 21,
  LAST_OFFSET_DELTA: 23,
  BASE_TIMESTAMP: 27,
  MAX_TIMESTAMP: 35,
  PRODUCER_ID: 43,
  PRODUCER_EPOCH: 51,
  BASE_SEQUENCE: 53,
  RECORD_COUNT: 57,
  RECORDS: 61,
} as const;

export const BATCH_MAGIC = 2;

export const Attribute = { COMPRESSION: 0x07, LOG_APPEND_TIME: 0x08, TRANSACTIONAL: 0x10, CONTROL: 0x20 } as const;
