import { expect, test } from 'vitest';
import { configEvent } from '../../src/worker/timeline/config-changes.ts';

test.each([
  ['schema.registry.url', 'https://registry/x?token=hush', 'https://registry/x?********'],
  ['schema.registry.url', 'https://hush@registry/', 'https://********@registry/'],
  ['schema.registry.url', 'https://user:hu/sh@registry/', 'https://********@registry/'],
  ['column.mask.hash.SHA-256.with.salt.hush', 'shop.users.email', 'shop.users.email'],
])('the timeline keeps no secret of %s=%s', (option, value, shown) => {
  const event = configEvent({}, { [option]: value });
  expect(JSON.stringify(event)).not.toMatch(/hu\/?sh/);
  expect(event.changes).toMatchObject([{ old: null, new: shown }]);
});
