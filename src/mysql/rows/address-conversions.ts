import type { Conversion } from './slots.ts';

function printed(print: (bytes: Buffer) => string): Conversion {
  return {
    keepsAscii: false,
    keepsUtf8: false,
    write: (bytes, start, end, out) => out.ascii(print(bytes.subarray(start, end))),
  };
}

function uuidText(bytes: Buffer): string {
  const hex = bytes.toString('hex');
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20)}`;
}

/** As MariaDB prints it: unlike RFC 5952, it shortens a single zero group too. */
function inet6Text(bytes: Buffer): string {
  const groups = Array.from({ length: 8 }, (_, i) => bytes.readUInt16BE(i * 2));
  let gapStart = 0;
  let gapLength = 0;
  for (let start = 0; start < groups.length; start++) {
    let length = 0;
    while (groups[start + length] === 0) length++;
    if (length > gapLength) [gapStart, gapLength] = [start, length];
  }
  if (gapStart === 0 && (gapLength === 6 || (gapLength === 5 && groups[5] === 0xffff))) {
    return `::${gapLength === 5 ? 'ffff:' : ''}${bytes.subarray(12).join('.')}`;
  }
  const hex = groups.map((group) => group.toString(16));
  if (gapLength === 0) return hex.join(':');
  return `${hex.slice(0, gapStart).join(':')}::${hex.slice(gapStart + gapLength).join(':')}`;
}

/** MariaDB's types that are stored as BINARY(width) and shown as text. */
export const ADDRESS_TYPES = {
  uuid: { width: 16, conversion: printed(uuidText) },
  inet4: { width: 4, conversion: printed((bytes) => bytes.join('.')) },
  inet6: { width: 16, conversion: printed(inet6Text) },
} as const;
