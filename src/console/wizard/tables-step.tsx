import { useState } from 'preact/hooks';
import { Button } from '../parts/button.tsx';
import { Tick } from '../parts/fields.tsx';
import { Failure } from '../parts/notice.tsx';
import { Empty, Loading } from '../parts/panel.tsx';
import type { Catalog, CatalogTable, TableName } from '../rest/answers.ts';
import { api } from '../rest/api.ts';
import { useAnswer } from '../state/use-answer.ts';
import { count, counted, short } from '../text/quantities.ts';
import { capturedTables, type Step, selectsTables, withTables } from './draft.ts';
import { StepForm } from './step-form.tsx';

/** A longer list is slow to draw, and nobody scrolls through it. */
const MOST_TABLES_SHOWN = 200;

const idOf = ({ database, table }: TableName) => JSON.stringify([database, table]);

interface DatabaseProps {
  readonly database: string;
  readonly tables: readonly CatalogTable[];
  readonly ticked: ReadonlyMap<string, TableName>;
  onTick(tables: readonly TableName[], on: boolean): void;
}

function Database({ database, tables, ticked, onTick }: DatabaseProps) {
  const names = tables.map(({ name: table }) => ({ database, table }));
  const some = names.filter((name) => ticked.has(idOf(name))).length;
  return (
    <li>
      <div class="database">
        <Tick
          checked={some === names.length}
          mixed={some > 0 && some < names.length}
          onChange={(on) => onTick(names, on)}
        >
          <b>{database}</b>
        </Tick>
        <span class="caption">{counted(tables.length, 'table')}</span>
      </div>
      <ul aria-label={database}>
        {tables.slice(0, MOST_TABLES_SHOWN).map(({ name, key, rowsEstimated }, index) => (
          <li key={name}>
            <Tick checked={ticked.has(idOf(names[index]!))} onChange={(on) => onTick([names[index]!], on)}>
              {name}
            </Tick>
            {key.length > 0 ? (
              <span class="caption key">key {key.join(', ')}</span>
            ) : (
              <span class="tag warn">No key</span>
            )}
            <span class="caption number">
              ~{short(rowsEstimated)} {rowsEstimated === 1 ? 'row' : 'rows'}
            </span>
          </li>
        ))}
        {tables.length > MOST_TABLES_SHOWN && (
          <li class="caption">And {count(tables.length - MOST_TABLES_SHOWN)} more. Use the filter to find them.</li>
        )}
      </ul>
    </li>
  );
}

function Picker({ config, onChange, catalog }: Step & { catalog: Catalog }) {
  const [ticked, setTicked] = useState(
    () => new Map((selectsTables(config) ? capturedTables(catalog) : []).map((name) => [idOf(name), name])),
  );
  const [withLater, setWithLater] = useState(config['table.include.list']?.includes('\\..*') ?? false);
  const [filter, setFilter] = useState('');

  function choose(next: Map<string, TableName>, later: boolean): void {
    const whole = catalog.databases.filter(
      ({ name: database, tables }) => later && tables.every(({ name: table }) => next.has(idOf({ database, table }))),
    );
    setTicked(next);
    setWithLater(later);
    onChange(
      withTables(
        config,
        [...next.values()],
        whole.map(({ name }) => name),
      ),
    );
  }
  function tick(tables: readonly TableName[], on: boolean): void {
    const next = new Map(ticked);
    for (const name of tables) {
      if (on) next.set(idOf(name), name);
      else next.delete(idOf(name));
    }
    choose(next, withLater);
  }

  const wanted = filter.trim().toLowerCase();
  const shown = catalog.databases
    .map(({ name: database, tables }) => ({
      database,
      tables: tables.filter(({ name }) => `${database}.${name}`.toLowerCase().includes(wanted)),
    }))
    .filter(({ tables }) => tables.length > 0);
  return (
    <>
      <div class="row between">
        <input
          type="search"
          aria-label="Filter tables"
          placeholder="Filter tables"
          value={filter}
          onInput={(event) => setFilter(event.currentTarget.value)}
          onKeyDown={(event) => event.key === 'Enter' && event.preventDefault()}
        />
        <span class="muted" role="status">
          {counted(ticked.size, 'table')} chosen
        </span>
      </div>
      {shown.length === 0 ? (
        <Empty icon="search" title="No table has such a name" />
      ) : (
        <ul class="catalog">
          {shown.map((entry) => (
            <Database key={entry.database} {...entry} ticked={ticked} onTick={tick} />
          ))}
        </ul>
      )}
      <Tick checked={withLater} onChange={(later) => choose(ticked, later)}>
        Where a whole database is ticked, also capture tables created later
      </Tick>
    </>
  );
}

export function TablesStep(step: Step) {
  const { config, onNext, onBack } = step;
  const { answer: catalog, error, refresh } = useAnswer(() => api.catalog(config), 'once');
  // A pasted config may mean to capture everything.
  const takesAll = !selectsTables(config);
  const buttons = takesAll ? (
    <>
      <Button onClick={onNext}>Capture every table</Button>
      <Button kind="primary" disabled>
        Continue
      </Button>
    </>
  ) : (
    <Button kind="primary">Continue</Button>
  );
  return (
    <StepForm
      title="Choose the tables"
      lead="Each gets a topic of its own. More can be added later."
      onSubmit={onNext}
      onBack={onBack}
      buttons={buttons}
    >
      <Failure error={error} action={<Button onClick={refresh}>Try again</Button>} />
      {!catalog && !error && <Loading what="Loading the catalog" />}
      {catalog?.databases.length === 0 && (
        <Empty icon="database" title="This user sees no tables">
          <p>Create a table, or grant the user SELECT on one.</p>
          <Button onClick={refresh}>Look again</Button>
        </Empty>
      )}
      {catalog && catalog.databases.length > 0 && <Picker {...step} catalog={catalog} />}
    </StepForm>
  );
}
