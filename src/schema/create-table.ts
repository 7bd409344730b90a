import type { ServerTraits } from './server-traits.ts';
import type { Table } from './table.ts';

export function parseCreateTable(_text: string, _database: string, _traits: ServerTraits): Table {
  throw new Error('not implemented');
}
