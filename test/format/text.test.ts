import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Slice } from '../../src/format/plan/connect-schema.ts';
import { calendarText, epochDay } from '../../src/format/types/calendar.ts';
import { decimalBytes } from '../../src/format/writers/decimal-bytes.ts';
import { writeJsonBase64, writeJsonString } from '../../src/format/writers/json-text.ts';
import {
  writeDecimal,
  writeDouble,
  writeFloat,
  writeInteger,
  writeJavaDecimal,
} from '../../src/format/writers/number-text.ts';
import { Literal, render } from '../../src/format/writers/output.ts';

const text = (write, ...values) => render((out) => write(out, ...values)).toString();
const holds = (arbitrary, check) =>
  fc.assert(
    fc.property(arbitrary, (value) => void check(value)),
    { seed: 1, numRuns: 500 },
  );
const significant = (digits) => digits.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');

describe('numbers', () => {
  test.each([
    [0, '0.0'],
    [-0, '-0.0'],
    [100, '100.0'],
    [0.001, '0.001'],
    [0.0009, '9.0E-4'],
    [-1.5, '-1.5'],
    [0.1 + 0.2, '0.30000000000000004'],
    [9999999.5, '9999999.5'],
    [1e7, '1.0E7'],
    [12345678.9, '1.23456789E7'],
    [5e-324, '4.9E-324'],
    [Number.MAX_VALUE, '1.7976931348623157E308'],
  ])('the double %s is written as Java writes it', (value, expected) => {
    expect(text(writeDouble, value)).toBe(expected);
  });

  test.each([
    [1.2345678, '1.2345678'],
    [0.1, '0.1'],
    [-3, '-3.0'],
    [1048576.25, '1048576.2'],
    [16777216, '1.6777216E7'],
    [1.4e-45, '1.4E-45'],
    [3.4028235e38, '3.4028235E38'],
  ])('the float %s is written as Java writes it', (value, expected) => {
    expect(text(writeFloat, Math.fround(value))).toBe(expected);
  });

  test('a double has the shortest digits that name it', () => {
    const everyday = fc.tuple(fc.integer(), fc.nat(10)).map(([digits, scale]) => digits / 10 ** scale);
    holds(fc.oneof(everyday, fc.double({ min: 1e-300, noNaN: true, noDefaultInfinity: true })), (value) => {
      expect(Number(text(writeDouble, value))).toBe(value);
      expect(significant(text(writeDouble, value))).toBe(significant(String(value)));
    });
  });

  test('a double of 9 to 17 digits, and each of its neighbours, has the digits that the runtime gives it', () => {
    const double = new Float64Array(1);
    const bits = new BigInt64Array(double.buffer);
    const decimals = fc
      .tuple(fc.noBias(fc.bigInt(10n ** 16n, 10n ** 17n - 1n)), fc.integer({ min: -19, max: -10 }), fc.nat(8))
      .map(([digits, exponent, cut]) => Number(`${digits - (digits % 10n ** BigInt(cut))}e${exponent}`));
    const powers = fc.integer({ min: -3, max: 7 }).chain((n) => fc.constantFrom(2 ** (3 * n), Number(`1e${n}`)));
    holds(fc.oneof(decimals, decimals.map(Math.fround), powers), (value) => {
      for (const step of [-2n, -1n, 0n, 1n, 2n]) {
        double[0] = value;
        bits[0] += step;
        expect(Number(text(writeDouble, double[0]))).toBe(double[0]);
        expect(significant(text(writeDouble, double[0]))).toBe(significant(String(double[0])));
      }
    });
  });

  test('a float reads back as itself', () => {
    holds(
      fc.oneof(fc.float({ noNaN: true, noDefaultInfinity: true }), fc.float({ min: 2 ** -10, max: 1e7, noNaN: true })),
      (value) => {
        expect(Math.fround(Number(text(writeFloat, value)))).toBe(value);
      },
    );
  });

  test('integers and decimals keep every digit', () => {
    const nearBillions = fc.integer({ min: 1, max: 9_007_199 }).map((billions) => billions * 1e9 - 1);
    holds(
      fc.tuple(fc.oneof(fc.maxSafeInteger(), fc.integer(), nearBillions), fc.integer({ min: 1, max: 30 })),
      ([value, scale]) => {
        expect(text(writeInteger, value)).toBe(String(value));
        const [whole, fraction] = text(writeDecimal, value, scale).split('.');
        expect([BigInt(whole + fraction), fraction.length]).toEqual([BigInt(value), scale]);
      },
    );
  });

  test('tiny decimals get an exponent, as in Java', () => {
    expect(
      [
        [12, 9],
        [0, 10],
        [-1, 6],
        [-1, 7],
      ].map((pair) => text(writeJavaDecimal, ...pair)),
    ).toEqual(['1.2E-8', '0E-10', '-0.000001', '-1E-7']);
  });

  test("a decimal's bytes are its shortest two's complement", () => {
    const hex = (value) => decimalBytes(value).view().toString('hex');
    expect([0, 127, 128, -128, -129, 2n ** 63n].map(hex)).toEqual([
      '00',
      '7f',
      '0080',
      '80',
      'ff7f',
      '008000000000000000',
    ]);
    holds(fc.maxSafeInteger(), (value) => expect(hex(value)).toBe(hex(BigInt(value))));
  });
});

describe('text and bytes', () => {
  test("escapes are those of Connect's JSON converter", () => {
    expect(text(writeJsonString, 'a"\\/\n\x01\x1f\x7fé€😀')).toBe('"a\\"\\\\/\\n\\u0001\\u001F\x7fé€\\uD83D\\uDE00"');
  });

  test('any text reads back as itself, however much it grows', () => {
    holds(fc.string({ unit: 'binary', maxLength: 200, size: 'max' }), (value) => {
      expect(JSON.parse(text(writeJsonString, new Slice(Buffer.from(value))))).toBe(value);
    });
    expect(JSON.parse(text(writeJsonString, '\0'.repeat(100_000)))).toBe('\0'.repeat(100_000));
  });

  test('any bytes survive as base64 and as a literal', () => {
    holds(fc.uint8Array({ maxLength: 200, size: 'max' }).map(Buffer.from), (bytes) => {
      expect(text(writeJsonBase64, new Slice(bytes))).toBe(`"${bytes.toString('base64')}"`);
      expect(render((out) => out.literal(new Literal(bytes))).equals(bytes)).toBe(true);
    });
    const signallingNaN = Buffer.from('010000000000f07f', 'hex');
    expect(render((out) => out.literal(new Literal(signallingNaN)))).toEqual(signallingNaN);
  });

  test("the calendar agrees with JavaScript's for all years", () => {
    holds(fc.date({ min: new Date('0001-01-01Z'), max: new Date('9999-12-31Z'), noInvalidDate: true }), (date) => {
      const days = epochDay(date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate());
      const micros = (date.getTime() - days * 86_400_000) * 1000;
      const layout = { date: true, separator: 'T', digits: 3, suffix: 'Z' };
      expect(calendarText(layout, days, micros).view().toString()).toBe(date.toISOString());
    });
  });
});
