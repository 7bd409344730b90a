import { BYTES, INT32, optional, type Schema, Slice, STRING } from '../plan/connect-schema.ts';
import { type ColumnContext, type Conversion, readSlice } from './conversion.ts';

const SRID_BYTES = 4;
const MAX_NESTING = 100;
/** By WKB type code. */
const SHAPES = [
  undefined,
  'Point',
  'LineString',
  'Polygon',
  'MultiPoint',
  'MultiLineString',
  'MultiPolygon',
  'GeometryCollection',
];

const POINT: Schema = {
  type: 'struct',
  name: 'io.debezium.data.geometry.Point',
  version: 1,
  doc: 'Geometry (POINT)',
  fields: [
    ['x', { type: 'float64' }],
    ['y', { type: 'float64' }],
    ['wkb', optional(BYTES)],
    ['srid', optional(INT32)],
  ],
};

const GEOMETRY: Schema = {
  type: 'struct',
  optional: true,
  name: 'io.debezium.data.geometry.Geometry',
  version: 2,
  doc: 'Geometry',
  fields: [
    ['wkb', BYTES],
    ['srid', optional(INT32)],
    ['extensions', { type: 'map', items: STRING, optional: true }],
  ],
};

type Coordinates = number[] | Coordinates[];
type Shape = { type: string; coordinates?: Coordinates; geometries?: Shape[] };

/** Throws a RangeError on anything but whole, two-dimensional WKB. */
function parseWkb(wkb: Buffer): Shape {
  const view = new DataView(wkb.buffer, wkb.byteOffset, wkb.length);
  let at = 0;
  let littleEndian = true;
  const advance = (bytes: number) => {
    at += bytes;
    return at - bytes;
  };
  const point = () => [view.getFloat64(advance(8), littleEndian), view.getFloat64(advance(8), littleEndian)];
  const list = <Item>(item: () => Item): Item[] => {
    const items: Item[] = [];
    for (let left = view.getUint32(advance(4), littleEndian); left > 0; left--) items.push(item());
    return items;
  };
  const shape = (depth: number): Shape => {
    littleEndian = view.getUint8(advance(1)) === 1;
    const type = SHAPES[view.getUint32(advance(4), littleEndian)];
    if (type === undefined || depth > MAX_NESTING) throw new RangeError('not WKB');
    if (type === 'Point') return { type, coordinates: point() };
    if (type === 'LineString') return { type, coordinates: list(point) };
    if (type === 'Polygon') return { type, coordinates: list(() => list(point)) };
    const parts = list(() => shape(depth + 1));
    return type === 'GeometryCollection'
      ? { type, geometries: parts }
      : { type, coordinates: parts.map((part) => part.coordinates ?? []) };
  };
  return shape(0);
}

function spatial(
  context: ColumnContext,
  schema: Schema,
  encode: (srid: number, wkb: Buffer) => ReturnType<Conversion['convert']>,
): Conversion {
  return {
    schema,
    convert(row, index) {
      const stored = readSlice(row, index).view();
      // Adding a NOT NULL spatial column leaves an empty value in the rows that exist.
      if (stored.length === 0 && (schema.optional || context.column.nullable)) return null;
      try {
        return encode(stored.readInt32LE(0), stored.subarray(SRID_BYTES));
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
        return context.unfit('a value that is no geometry', 'Correct the row');
      }
    },
  };
}

export function debeziumSpatial(context: ColumnContext): Conversion {
  if (context.column.type !== 'point')
    return spatial(context, GEOMETRY, (srid, wkb) => [new Slice(wkb), srid || null, null]);
  return spatial(context, POINT, (srid, wkb) => {
    const { type, coordinates } = parseWkb(wkb);
    if (type !== 'Point') throw new RangeError('not a point');
    return [...(coordinates as number[]), new Slice(wkb), srid || null];
  });
}

export function flinkSpatial(context: ColumnContext): Conversion {
  return spatial(context, STRING, (srid, wkb) => {
    const { type, coordinates, geometries } = parseWkb(wkb);
    return JSON.stringify({ coordinates, geometries, type, srid });
  });
}
