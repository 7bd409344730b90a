import type { RecordFormat } from '../format/record-format.ts';
import { comparedId, type ServerTraits } from '../schema/server-traits.ts';
import { qualifiedName, type Table, type TableName } from '../schema/table.ts';
import type { Warnings } from '../warnings.ts';
import { keyChanged, olderRecords } from './definitions/drifts.ts';
import type { CaptureSettings } from './settings.ts';
import { digestOf } from './snapshot/streamed-rows.ts';
import type { StoredRoute } from './state.ts';

/** For each topic, whether it has a committed record. One that cannot be asked is left out. */
export type SurveyTopics = (topics: readonly string[]) => Promise<ReadonlyMap<string, boolean>>;

export interface RoutingContext {
  readonly settings: CaptureSettings;
  readonly format: Pick<RecordFormat, 'describe' | 'counters'>;
  readonly warnings: Warnings;
  /** Absent where the output has no topics. */
  readonly surveyTopics?: SurveyTopics;
}

/** The `StoredRoute.selection` of a table that the config does not read. */
export const NO_ROWS = 'none';

/** Where each table's records have been going and how they are keyed, by which a change of either is noticed. */
export class TableRoutes {
  /** Rises with every change to the stored state. */
  version = 0;
  readonly #context: RoutingContext;
  readonly #traits: ServerTraits;
  readonly #routes: Map<string, StoredRoute>;
  /** Every route that a table has had in this run. Such a topic may have records that are not committed yet. */
  readonly #used: Set<string>;
  readonly #arriving = new Set<string>();

  constructor(context: RoutingContext, traits: ServerTraits, stored: readonly StoredRoute[]) {
    this.#context = context;
    this.#traits = traits;
    this.#routes = new Map(stored.map((route) => [this.#idOf(route), route]));
    this.#used = new Set(stored.map(({ route }) => route));
  }

  get stored(): StoredRoute[] {
    return [...this.#routes.values()];
  }

  get(name: TableName): StoredRoute | undefined {
    return this.#routes.get(this.#idOf(name));
  }

  /** Takes up the table's present route. */
  note(definition: Table): StoredRoute {
    const { route, keyForm: key } = this.#context.format.describe(definition);
    const selection = this.#selectionOf(definition);
    const earlier = this.get(definition);
    if (earlier?.route === route && earlier.key === key && earlier.selection === selection) return earlier;
    const present = { database: definition.database, name: definition.name, route, key, selection };
    this.#routes.set(this.#idOf(definition), present);
    this.#used.add(route);
    this.version++;
    return present;
  }

  forget(name: TableName): void {
    this.#arriving.delete(this.#idOf(name));
    if (this.#routes.delete(this.#idOf(name))) this.version++;
  }

  /** A table has taken a captured name while the stream runs. The next `review` looks at its topic. */
  expect(name: TableName): void {
    if (this.get(name) === undefined) this.#arriving.add(this.#idOf(name));
  }

  /**
   * Call it before the first record of each version of a captured table. `published`: the table may have records already.
   * True if the table has just arrived, and its topic is empty.
   */
  async review(definition: Table, published: boolean): Promise<boolean> {
    const { format, warnings } = this.#context;
    const { topic, route, keyForm, outbox } = format.describe(definition);
    const isNewTopic = this.#arriving.delete(this.#idOf(definition)) && !this.#used.has(route);
    const earlier = this.get(definition);
    if (earlier?.route === route && earlier.key === keyForm) return false;
    this.note(definition);
    const rekeyed = earlier !== undefined && published && !outbox;
    if (!rekeyed && !isNewTopic) return false;
    if (rekeyed) {
      if (await this.mayHaveRecords(definition)) warnings.markDrift(keyChanged(definition));
      return false;
    }
    const hasRecords = await this.#hasRecords(topic);
    if (hasRecords && !outbox) warnings.markDrift(olderRecords(definition, topic!));
    return hasRecords === false;
  }

  /** False only if the table's topic is known to be empty. */
  async mayHaveRecords(definition: Table): Promise<boolean> {
    const { topic } = this.#context.format.describe(definition);
    return this.#hasWritten(definition) || (await this.#hasRecords(topic)) !== false;
  }

  async #hasRecords(topic: string | undefined): Promise<boolean | undefined> {
    return topic === undefined ? undefined : (await this.#context.surveyTopics?.([topic]))?.get(topic);
  }

  /** In this run. A survey does not see what has yet to be committed. */
  #hasWritten(name: TableName): boolean {
    const counters = this.#context.format.counters.get(qualifiedName(name));
    return Object.values(counters ?? {}).some(({ rows }) => rows > 0);
  }

  /** An override may hold row values, so only its digest is stored. */
  #selectionOf(name: TableName): string {
    const { snapshot } = this.#context.settings;
    if (!snapshot.includes(name)) return NO_ROWS;
    const override = snapshot.selectOverride(name);
    return override === undefined ? 'all' : digestOf(override);
  }

  #idOf(name: TableName): string {
    return comparedId(name, this.#traits);
  }
}
