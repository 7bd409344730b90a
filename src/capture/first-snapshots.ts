import type { RecordFormat } from '../format/record-format.ts';
import { comparedId, type ServerTraits } from '../schema/server-traits.ts';
import { qualifiedName, type TableName } from '../schema/table.ts';
import type { Warnings } from '../warnings.ts';
import type { CaptureSettings } from './settings.ts';
import { requestsOf, snapshotFor } from './snapshot/requests.ts';
import type { StartingTables } from './starting-tables.ts';
import type { Resumption, StoredRoute, StoredSnapshot, StoredTable } from './state.ts';

/** For each topic, whether it has a committed record. One that cannot be asked is left out. */
export type SurveyTopics = (topics: readonly string[]) => Promise<ReadonlyMap<string, boolean>>;

export interface PlanningContext {
  readonly settings: CaptureSettings;
  readonly warnings: Warnings;
  readonly resumption: Resumption | undefined;
  /** Read every table again, as one whose rows may already be in its topic. */
  readonly repeatSnapshot: boolean;
  /** Absent where the output has no topics. */
  readonly surveyTopics?: SurveyTopics;
}

export interface StartingSnapshots {
  /** Those of the earlier run that go on. */
  readonly kept: readonly StoredSnapshot[];
  /** First snapshots that begin now. */
  readonly planned: StoredSnapshot[];
  readonly routes: readonly StoredRoute[];
}

/** Decides, at the start of a run, which snapshots go on, which begin again, and which are new. */
export class SnapshotPlanner {
  readonly #context: PlanningContext;
  readonly #format: Pick<RecordFormat, 'describe'>;
  readonly #found: Pick<StartingTables, 'tables' | 'added'>;
  readonly #traits: ServerTraits;
  readonly #unfinished: Map<string, StoredSnapshot>;
  readonly #routes = new Map<string, StoredRoute>();

  constructor(
    context: PlanningContext,
    format: Pick<RecordFormat, 'describe'>,
    found: Pick<StartingTables, 'tables' | 'added'>,
    traits: ServerTraits,
  ) {
    const { snapshots = [], routes = [] } = context.resumption?.state ?? {};
    this.#context = context;
    this.#format = format;
    this.#found = found;
    this.#traits = traits;
    const captured = (name: TableName): boolean => context.settings.captures(name);
    this.#unfinished = new Map(snapshots.filter(captured).map((stored) => [this.#idOf(stored), stored]));
    for (const route of routes.filter(captured)) this.#routes.set(this.#idOf(route), route);
  }

  async plan(): Promise<StartingSnapshots> {
    const settledRoutes = new Set([...this.#routes.values()].map(({ route }) => route));
    const tables = new Set([...this.#followRoutes(), ...this.#newTables()]);
    const planned = await this.#firstSnapshots([...tables], settledRoutes);
    for (const table of tables) this.#unfinished.delete(this.#idOf(table));
    return { kept: [...this.#unfinished.values()], planned, routes: [...this.#routes.values()] };
  }

  #newTables(): readonly StoredTable[] {
    const { resumption, repeatSnapshot, settings } = this.#context;
    const { snapshot } = settings;
    const wanted = resumption === undefined || (resumption.state !== undefined && snapshot.addedTables);
    // Recovery takes no snapshot of its own, but an unfinished one whose state is lost still owes its rows.
    const owed = repeatSnapshot && settings.recoverDefinitions;
    if (!owed && (snapshot.when === 'never' || !(wanted || repeatSnapshot))) return [];
    return (repeatSnapshot ? this.#found.tables : this.#found.added).filter(
      (table) => table.captured && snapshot.includes(table) && !this.#readsWhole(table),
    );
  }

  /**
   * A changed config may send a table to another topic, which lacks what was published so far. While the first snapshot is
   * under way, such a table is read again. Gives those tables.
   */
  #followRoutes(): StoredTable[] {
    const { settings, warnings } = this.#context;
    const inFirstSnapshot = [...this.#unfinished.values()].some(({ command }) => command === undefined);
    const again: StoredTable[] = [];
    for (const table of this.#found.tables) {
      if (!table.captured || table.definition === undefined) continue;
      const id = this.#idOf(table);
      const { route, outbox } = this.#format.describe(table.definition);
      const earlier = this.#routes.get(id)?.route;
      if (earlier !== route) this.#routes.set(id, { database: table.database, name: table.name, route });
      if (earlier === undefined || earlier === route) continue;
      const running = this.#unfinished.get(id);
      const isFirst = running !== undefined && running.command === undefined;
      if (isFirst || (inFirstSnapshot && settings.snapshot.includes(table))) {
        again.push(table);
        continue;
      }
      if (running !== undefined) this.#unfinished.set(id, snapshotFor(table, requestsOf(running)));
      if (outbox || (this.#context.repeatSnapshot && settings.snapshot.when !== 'never')) continue;
      warnings.markDrift({
        code: 'topic-changed',
        table: qualifiedName(table),
        message: `The config now sends ${qualifiedName(table)} to another topic, which lacks the rows that were published before.`,
        remedy: 'Run tailrace verify NAME --repair to publish them there.',
      });
    }
    return again;
  }

  /** `settledRoutes` are those that other tables of this connector have been writing to. */
  async #firstSnapshots(tables: readonly StoredTable[], settledRoutes: ReadonlySet<string>): Promise<StoredSnapshot[]> {
    const { repeatSnapshot, surveyTopics } = this.#context;
    const described = tables.map((table) => ({
      table,
      records: table.definition && this.#format.describe(table.definition),
    }));
    const topics = new Set(described.flatMap(({ records }) => records?.topic ?? []));
    const hasRecords = repeatSnapshot || topics.size === 0 ? undefined : await surveyTopics?.([...topics]);
    return described.map(({ table, records }) => {
      const onDemand = requestsOf(this.#unfinished.get(this.#idOf(table))).filter(
        ({ command }) => command !== undefined,
      );
      const snapshot = snapshotFor(table, [{}, ...onDemand]);
      if (repeatSnapshot) return snapshot;
      const published = surveyTopics === undefined ? false : hasRecords?.get(records?.topic ?? '');
      // Publishing every change is right whether or not a topic that cannot be asked has records.
      if (published === undefined) return { ...snapshot, published: false, everyChange: true };
      if (published && !records?.outbox && !settledRoutes.has(records!.route))
        this.#warnOfOlderRecords(table, records!.topic!);
      return { ...snapshot, published };
    });
  }

  #warnOfOlderRecords(table: TableName, topic: string): void {
    this.#context.warnings.markDrift({
      code: 'older-records',
      table: qualifiedName(table),
      message:
        `Topic ${topic} had records before the snapshot of ${qualifiedName(table)} began. ` +
        'Rows that were deleted before then may still be in it.',
      remedy: 'When the snapshot has ended, run tailrace verify NAME --repair to publish their deletes.',
    });
  }

  #readsWhole(table: TableName): boolean {
    const running = this.#unfinished.get(this.#idOf(table));
    return running !== undefined && running.where === undefined;
  }

  #idOf(name: TableName): string {
    return comparedId(name, this.#traits);
  }
}
