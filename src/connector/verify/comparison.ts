import type { StoredTable } from '../../capture/state.ts';
import { valueColumns } from '../../format/column-selection.ts';
import type { FormatSettings } from '../../format/settings.ts';
import type { Table } from '../../schema/table.ts';
import { compareAge, type Entry, type Place } from './entry.ts';
import type { Pair } from './fold.ts';
import type { Ownership } from './ownership.ts';
import type { DifferenceKind } from './report.ts';
import type { StandingDrifts } from './standing-drifts.ts';

/**
 * `contested`: the key differs, but it also holds a row that is or may be another table's, which a repair would replace.
 * `unattributed`: the table lacks the row, but the record may be another table's.
 */
export type Finding = DifferenceKind | 'same' | 'partly-same' | 'contested' | 'unattributed';

/** Judges one key's row against its last record, on the columns that mean the same in both. */
export class Comparison {
  readonly #shapes: readonly (readonly string[])[];
  readonly #ownership: Ownership;
  readonly #drifts: StandingDrifts;
  readonly #truncation: Place | undefined;
  /** For each of the row's fields. Fields that a transform adds come after them, and tell of the change alone. */
  readonly #redefinedAt: readonly number[];
  /** For each shape of record, where it holds each field of the row; -1 if it does not. */
  readonly #positions = new Map<number, number[]>();

  constructor(
    table: { readonly definition: Table; readonly drifts: StandingDrifts } & Pick<StoredTable, 'redefinedAt'>,
    settings: FormatSettings,
    shapes: readonly (readonly string[])[],
    truncation: Place | undefined,
    ownership: Ownership,
  ) {
    const { definition, drifts } = table;
    // A drift is ended by this verification, so no later DDL may excuse a value that it has left wrong.
    const times = new Map(drifts.unexamined ? [] : table.redefinedAt);
    this.#drifts = drifts;
    this.#shapes = shapes;
    this.#ownership = ownership;
    this.#truncation = truncation;
    this.#redefinedAt = valueColumns(definition, settings.columns).map(
      (index) => times.get(definition.columns[index]!.name) ?? Number.NEGATIVE_INFINITY,
    );
  }

  judge({ table, topic, foreign }: Pair): Finding {
    if (foreign?.present && (topic === undefined || compareAge(foreign, topic) > 0)) {
      if (!table?.present) return 'same';
      if (this.#compareColumns(table, foreign) !== 'same') return 'contested';
      // An equal row is right whoever wrote it. But if that was this table under its earlier name, a repair of the table
      // that has the name now would delete it.
      return this.#drifts.unread ? 'missing' : 'same';
    }
    const finding = this.#judgeOwn(table, topic);
    if (finding === 'same') return finding;
    if (foreign?.present && finding !== 'partly-same') return 'contested';
    if (finding === 'missing' || this.#ownership.isCertain(topic!.owner)) return finding;
    if (finding === 'extra') return 'unattributed';
    return this.#ownership.isShared ? 'contested' : finding;
  }

  #judgeOwn(table: Entry | undefined, topic: Entry | undefined): Finding {
    const sinceTruncation = topic && this.#truncation ? compareAge(topic, this.#truncation) : 1;
    const published = topic?.present === true && sinceTruncation >= 0;
    // A record of the truncation's own millisecond, in another partition, may lie on either side of it.
    if (!table?.present) return published && sinceTruncation > 0 ? 'extra' : 'same';
    return published ? this.#compareColumns(table, topic) : 'missing';
  }

  #compareColumns(row: Entry, record: Entry): Finding {
    const positions = this.#positions.get(record.shape) ?? this.#locate(row.shape, record.shape);
    const { timestamp } = record;
    const { misread, lostChanges } = this.#drifts;
    let finding: Finding = 'same';
    for (let field = 0; field < positions.length; field++) {
      const position = positions[field]!;
      if (position >= 0 && row.hash(field) === record.hash(position)) continue;
      if (position < 0 ? misread || lostChanges : timestamp > this.#redefinedAt[field]!) return 'differing';
      finding = 'partly-same';
    }
    return finding;
  }

  #locate(rowShape: number, recordShape: number): number[] {
    const fields = this.#shapes[rowShape]!.slice(0, this.#redefinedAt.length);
    const positions = fields.map((name) => this.#shapes[recordShape]!.indexOf(name));
    this.#positions.set(recordShape, positions);
    return positions;
  }
}
