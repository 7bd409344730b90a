import { expect, test } from 'vitest';
import { compilePattern, splitPatterns } from '../../src/config/pattern.ts';

test.each([
  ['shop.orders', 'shop.orders', true],
  ['shop.orders', 'shop.orders_old', false],
  ['shop\\.orders', 'shop_orders', false],
  ['a|ab', 'ab', true],
  ['\\Qa+[b\\E', 'a+[b', true],
  ['^t[5-8]{1,2}$', 't56', true],
  ['\\p{L}+', 'grün', true],
  ['\\p{Alpha}[\\p{Digit}_]+', 'a1_', true],
  ['(?i)ORDERS', 'orders', true],
  ['ORDERS', 'orders', false],
])('%s against the whole of %s is %s', (source, text, matches) => {
  expect(compilePattern(source).matches(text)).toBe(matches);
});

test('case is ignored when asked, in plain names and in regexes alike', () => {
  expect(compilePattern('Shop.Orders', { ignoreCase: true }).matches('shop.ORDERS')).toBe(true);
  expect(compilePattern('Shop\\..*', { ignoreCase: true }).matches('shop.ORDERS')).toBe(true);
});

test('a regex that would backtrack for years gives its answer', () => {
  expect(compilePattern('(a+)+b').matches('a'.repeat(5000))).toBe(false);
});

test.each([
  ['^(?!tmp).*', 'needs backtracking'],
  ['(a)\\1', 'needs backtracking'],
  ['a*+', 'needs backtracking'],
  ['[a-z&&[^x]]', 'class within another'],
  ['*', 'is malformed'],
  ['(a', 'is malformed'],
  ['((a{1000}){1000}){1000}', 'is malformed'],
])('%s is refused: it %s', (source, fault) => {
  expect(() => compilePattern(source)).toThrow(fault);
});

test.each([
  ['(.*)\\.(.*)', '$2-$1', 'b-a'],
  ['(?<db>.*)\\..*', '${db}.all', 'a.all'],
  ['(a)\\.b', '$10\\$', 'a0$'],
  ['(x)?a.b', '[$1]$0', '[]a.b'],
  ['a.b', '$0!', 'a.b!'],
  ['(a)\\.(.*?)', '$1_$2', 'a_b'],
  ['a', 'x', undefined],
])('%s replaces a.b with %s as Java does', (source, replacement, result) => {
  expect(compilePattern(source).replace('a.b', replacement)).toBe(result);
});

test('a replacement can only name groups that exist', () => {
  const pattern = compilePattern('(?<db>.*)');
  expect(['$1', '${db}', '\\$2', '$2', '${other}', 'a$'].map((text) => pattern.canFill(text))).toEqual([
    true,
    true,
    true,
    false,
    false,
    false,
  ]);
});

test('a list splits only at commas outside brackets', () => {
  expect(splitPatterns(' a{1,2}, [,(]b ,(c,d),e\\,f,,')).toEqual(['a{1,2}', '[,(]b', '(c,d)', 'e\\,f']);
});
