import fc from 'fast-check';

// Each column type, with an arbitrary SQL literal for it.

const two = (value) => String(value).padStart(2, '0');
const hex = (bytes) => `x'${Buffer.from(bytes).toString('hex')}'`;
const between = (min, max) => fc.integer({ min, max });
const bigBetween = (min, max) => fc.oneof(fc.bigInt({ min, max }), fc.constantFrom(min, max, 0n)).map(String);
const signed = (bits) => bigBetween(-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n);
const unsigned = (bits) => bigBetween(0n, 2n ** bits - 1n);
const nearUnsafe = fc.bigInt({ min: 2n ** 53n - 3n, max: 2n ** 53n + 3n });
const FRACTIONS = [0, 1, 2, 3, 4, 5, 6];

const decimal = (precision, scale) =>
  fc
    .tuple(
      fc.constantFrom('', '-'),
      fc.oneof(between(1, precision), fc.constant(precision)),
      fc.bigInt({ min: 0n, max: 10n ** 66n }),
    )
    .map(([sign, length, value]) => {
      const digits = String(value % 10n ** BigInt(length)).padStart(scale + 1, '0');
      return `${sign}${digits.slice(0, digits.length - scale)}.${digits.slice(digits.length - scale)}`;
    });
const finite = { noNaN: true, noDefaultInfinity: true };
const double = fc
  .oneof(
    fc.double(finite),
    fc.tuple(between(-99_999, 99_999), between(-22, 22)).map(([m, e]) => Number(`${m}e${e}`)),
    fc.tuple(fc.double({ min: 1, max: 10, ...finite }), between(-18, 18)).map(([m, e]) => m * 10 ** e),
  )
  .map((value) => value.toExponential());

const fraction = fc.oneof(between(0, 999_999), fc.constantFrom(0, 1, 500_000)).map((n) => String(n).padStart(6, '0'));
const clock = (hours) =>
  fc.tuple(hours, between(0, 59), between(0, 59), fraction).map(([h, m, s, f]) => `${two(h)}:${two(m)}:${two(s)}.${f}`);
const day = (least) =>
  fc
    .tuple(between(least * 1000, 9998), between(least, 12), between(least, 31 - 3 * least))
    .map(([y, m, d]) => `${String(y).padStart(4, '0')}-${two(m)}-${two(d)}`);
const quoted = (...choices) => fc.oneof(...choices).map((text) => `'${text}'`);
const rare = (...values) => fc.constantFrom(...values);
const moment = (least) => fc.tuple(day(least), clock(between(0, 23))).map((parts) => parts.join(' '));
const time = quoted(
  fc.tuple(rare('', '-'), clock(between(0, 837))).map((parts) => parts.join('')),
  fraction.map((f) => `-00:00:00.${f}`),
  rare('838:59:59', '-838:59:59', '00:00:00', '-100:01:02.000003'),
);
const timestamp = quoted(
  fc.tuple(between(1, 2 ** 31 - 2), fraction).map(([s, f]) => `${new Date(s * 1000).toISOString().slice(0, 19)}.${f}`),
  rare('0000-00-00 00:00:00', '2024-10-27 00:30:00', '2024-10-27 01:30:00', '2000-02-29 23:59:59'),
);

const words = (maxLength) =>
  fc.string({
    maxLength,
    unit: fc.oneof(rare(...'aAbé ß_\t\0"\\\n\x1f€😀'), fc.string({ unit: 'binary', minLength: 1, maxLength: 1 })),
  });
const text = (maxLength) => words(maxLength).map((value) => `_utf8mb4 ${hex(Buffer.from(value))}`);
const bytes = (maxLength, minLength = 0) =>
  fc.array(fc.oneof(between(0, 255), rare(0, 0, 0x20, 0xff)), { minLength, maxLength }).map(hex);
const labels = (count) => Array.from({ length: count }, (_, i) => `'m${(i * 7919) % 1009}'`).join(',');
const point = fc.tuple(between(-90, 90), between(-90, 90)).map((xy) => xy.join(' '));

export const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(
      rare('NULL', 'TRUE', 'FALSE'),
      text(12),
      double,
      signed(16n),
      signed(33n),
      unsigned(64n),
      signed(64n),
      decimal(30, 12).map((value) => `CAST(${value} AS DECIMAL(30, 12))`),
      decimal(2, 2).map((value) => `CAST(${value} AS DECIMAL(2, 2))`),
      day(1).map((value) => `DATE'${value}'`),
      moment(1).map((value) => `TIMESTAMP'${value}'`),
      time.map((value) => `TIME${value}`),
      fc.uint8Array({ maxLength: 130, size: 'max' }).map(hex),
    ),
    fc.array(tie('json'), { maxLength: 5 }).map((cells) => `JSON_ARRAY(${cells})`),
    fc.array(fc.tuple(text(3), tie('json')), { maxLength: 5 }).map((members) => `JSON_OBJECT(${members})`),
  ),
}));

export function temporalTypes(fractions = FRACTIONS) {
  return fractions.flatMap((digits) => [
    [`TIME(${digits})`, time],
    [`DATETIME(${digits})`, quoted(moment(1), moment(0), rare('0000-00-00 00:00:00', '2024-03-31 02:30:00'))],
    [`TIMESTAMP(${digits})`, timestamp],
  ]);
}

/** The types that a key may have. */
export function keyTypes({ flavour }) {
  const widths = { TINYINT: 8n, SMALLINT: 16n, MEDIUMINT: 24n, INT: 32n, BIGINT: 64n };
  const mariadb = [
    ['UUID', quoted(fc.uuid(), fc.uuid({ version: [1, 4, 6, 7] }), rare('123e4567-e89b-12d3-a456-426655440000'))],
    [
      'INET6',
      fc.oneof(
        bytes(16, 16),
        fc
          .array(rare(0, 0, 0, 1, 0xffff), { minLength: 8, maxLength: 8 })
          .map((groups) => `'${groups.map((group) => group.toString(16)).join(':')}'`),
        rare("'::ffff:1.2.3.4'", "'::1.2.3.4'", "'fd00::'", "'::'"),
      ),
    ],
    ['INET4', bytes(4, 4)],
  ];
  return [
    ...Object.entries(widths).flatMap(([type, bits]) => [
      [type, signed(bits)],
      [`${type} UNSIGNED`, unsigned(bits)],
    ]),
    ['BIGINT(19)', fc.tuple(rare('', '-'), nearUnsafe).map((parts) => parts.join(''))],
    ['INT(8) ZEROFILL', unsigned(32n)],
    ...[
      [1, 0],
      [5, 5],
      [12, 2],
      [16, 0],
      [18, 9],
      [38, 10],
      [65, 30],
    ].map(([p, s]) => [`DECIMAL(${p},${s})`, decimal(p, s)]),
    ['DECIMAL(9,3) ZEROFILL', decimal(9, 3)],
    ['FLOAT', fc.float(finite).map((value) => value.toExponential())],
    ['FLOAT(9,3)', decimal(9, 3)],
    ['DOUBLE', double],
    ...[1, 7, 9, 33, 64].map((bits) => [`BIT(${bits})`, unsigned(BigInt(bits))]),
    ['YEAR', fc.oneof(between(1901, 2155), rare(0)).map(String)],
    ['DATE', quoted(day(1), day(0), rare('0000-00-00', '2021-00-09', '2021-02-31'))],
    ...temporalTypes([0, 3, 6]),
    [String.raw`ENUM('x,y','it''s','(z)','','b\\','2','1','é')`, between(0, 8).map(String)],
    [`ENUM(${labels(300)})`, between(0, 300).map(String)],
    ...[3, 9, 20, 32, 40, 64].map((count) => [`SET(${labels(count)})`, unsigned(BigInt(count))]),
    ['CHAR(5)', text(5)],
    ['CHAR(70) CHARACTER SET utf8', text(70)],
    ['VARCHAR(20)', text(20)],
    ['VARCHAR(20) COLLATE utf8mb4_bin', text(20)],
    ['VARCHAR(20) COLLATE utf8_unicode_ci', text(3)],
    ['VARCHAR(9) COLLATE latin1_german2_ci', bytes(9)],
    ['VARCHAR(9) CHARACTER SET cp932', fc.oneof(text(9), rare("x'8790'", "x'81e0'", "x'ed40'", "x'fa5c'"))],
    ['CHAR(9) CHARACTER SET utf16le', text(9)],
    ['CHAR(9) CHARACTER SET utf32', text(9)],
    ['BINARY(6)', bytes(6)],
    ['VARBINARY(300)', bytes(300)],
    ...(flavour === 'mariadb' ? mariadb : []),
  ];
}

export function allTypes(traits) {
  const long = fc.tuple(text(20), between(1, 200)).map((parts) => `REPEAT(${parts})`);
  const shapes = fc.tuple(point, point).map(([a, b]) => `GEOMETRYCOLLECTION(POINT(${a}),LINESTRING(${a},${b}))`);
  const compressed = [
    ['TEXT COMPRESSED', long],
    ['VARCHAR(255) COMPRESSED CHARACTER SET latin1', long],
    ['VARBINARY(254) COMPRESSED', long],
    ['LONGBLOB COMPRESSED', long],
  ];
  return [
    ...keyTypes(traits),
    ...temporalTypes([1, 2, 4, 5]),
    ['TINYINT(1)', signed(8n)],
    ['CHAR(255)', text(255)],
    ['CHAR(0)', rare("''")],
    ['BINARY(255)', bytes(255)],
    ...['TINY', '', 'MEDIUM', 'LONG'].flatMap((size) => [
      [`${size}TEXT`, fc.oneof(text(40), long)],
      [`${size}BLOB`, bytes(200)],
    ]),
    ['POINT', point.map((xy) => `ST_GeomFromText('POINT(${xy})', 4326)`)],
    ['GEOMETRY', shapes.map((shape) => `ST_GeomFromText('${shape}')`)],
    ...(traits.flavour === 'mariadb' ? compressed : []),
    ...(traits.flavour === 'mysql' && traits.version >= 50708
      ? [['JSON', json.map((value) => `JSON_EXTRACT(JSON_ARRAY(${value}), '$[0]')`)]]
      : []),
  ];
}
