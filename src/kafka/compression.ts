import { promisify } from 'node:util';
import { gunzip, gzip, gzipSync } from 'node:zlib';
import type { Compression } from './settings.ts';

/** Each library works on libuv's threads. */
export interface Codec {
  compress(bytes: Buffer): Promise<Buffer>;
  decompress(bytes: Buffer): Promise<Buffer>;
  /** The size that `compress` stays within, found on this thread. */
  measure(bytes: Buffer): number;
}

/** In the order of their ids in a batch's attributes. */
export const COMPRESSIONS: readonly Compression[] = ['none', 'gzip', 'snappy', 'lz4', 'zstd'];

/** The Java client frames snappy: this magic, two version numbers, then blocks after their 32-bit lengths. */
const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER = Buffer.concat([XERIAL_MAGIC, Buffer.from([0, 0, 0, 1, 0, 0, 0, 1])]);
const GZIP_CHUNK_BYTES = 128 * 1024;
const ZSTD_MARGIN = 1.1;

async function loadSnappy(): Promise<Codec> {
  const snappy = await import('snappy');
  const uncompress = (block: Buffer): Promise<Buffer> =>
    snappy.uncompress(block, { asBuffer: true }) as Promise<Buffer>;
  return {
    async compress(bytes) {
      const block = await snappy.compress(bytes);
      const length = Buffer.allocUnsafe(4);
      length.writeInt32BE(block.length);
      return Buffer.concat([XERIAL_HEADER, length, block]);
    },
    measure: (bytes) => XERIAL_HEADER.length + 4 + snappy.compressSync(bytes).length,
    async decompress(bytes) {
      if (!bytes.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) return uncompress(bytes);
      const blocks: Buffer[] = [];
      for (let at = XERIAL_HEADER.length; at < bytes.length; at += 4 + bytes.readUInt32BE(at)) {
        blocks.push(bytes.subarray(at + 4, at + 4 + bytes.readUInt32BE(at)));
      }
      return Buffer.concat(await Promise.all(blocks.map(uncompress)));
    },
  };
}

const LOADERS: Readonly<Record<Exclude<Compression, 'none'>, () => Promise<Codec>>> = {
  async gzip() {
    return {
      compress: (bytes) => promisify(gzip)(bytes, { chunkSize: GZIP_CHUNK_BYTES }),
      decompress: (bytes) => promisify(gunzip)(bytes),
      measure: (bytes) => gzipSync(bytes, { chunkSize: GZIP_CHUNK_BYTES }).length,
    };
  },
  snappy: loadSnappy,
  async lz4() {
    const lz4 = await import('lz4-napi');
    return {
      compress: (bytes) => lz4.compressFrame(bytes),
      decompress: (bytes) => lz4.decompressFrame(bytes),
      measure: (bytes) => lz4.compressFrameSync(bytes).length,
    };
  },
  async zstd() {
    const zstd = await import('@mongodb-js/zstd');
    return {
      compress: (bytes) => zstd.compress(bytes),
      decompress: (bytes) => zstd.decompress(bytes),
      // The library has no synchronous call. It all but always beats gzip's weakest level, let alone with a margin.
      measure: (bytes) => Math.ceil(gzipSync(bytes, { level: 1 }).length * ZSTD_MARGIN),
    };
  },
};

const loaded: Partial<Record<Compression, Promise<Codec>>> = {};

export function loadCodec(compression: Exclude<Compression, 'none'>): Promise<Codec> {
  loaded[compression] ??= LOADERS[compression]();
  return loaded[compression];
}
