import { useState } from 'preact/hooks';
import { Icon } from '../parts/icon.tsx';
import { Failure } from '../parts/notice.tsx';
import { Page } from '../parts/page.tsx';
import { Empty, Loading, Panel } from '../parts/panel.tsx';
import type { Listing } from '../rest/answers.ts';
import { api } from '../rest/api.ts';
import { conditionOf, healthOf } from '../state/health.ts';
import { historyOf, useEverySample } from '../state/history.ts';
import { LINKS } from '../state/place.ts';
import { useAnswer } from '../state/use-answer.ts';
import { count, duration, rate } from '../text/quantities.ts';
import { ConnectorRow, OVERVIEW_POLL_MS } from './connector-row.tsx';
import { WorkerList } from './worker-list.tsx';

/** With fewer connectors, a filter is only clutter. */
const FILTER_FROM = 8;
/** Most configs that were written for Debezium have such an option. */
const HARMLESS_WARNING = 'option-without-effect';

function NewConnector({ children }: { children: string }) {
  return (
    <a class="button primary" href={LINKS.wizard}>
      <Icon name="plus" />
      {children}
    </a>
  );
}

function Totals({ listing }: { listing: Listing }) {
  useEverySample();
  const conditions = Object.values(listing).map(({ status }) => conditionOf(status));
  const running = conditions.filter((condition) => healthOf(condition).tone === 'good').length;
  const troubled = Object.entries(listing).filter(([name, { status }]) => {
    const { state, trace } = conditionOf(status);
    return state === 'FAILED' || trace || historyOf(name).warnings.some(({ code }) => code !== HARMLESS_WARNING);
  }).length;
  const samples = Object.keys(listing).flatMap((name) => historyOf(name).current ?? []);
  const lags = Object.keys(listing).flatMap((name) => historyOf(name).lagMs ?? []);
  const isKnown = samples.length > 0;
  return (
    <dl class="panel totals">
      <div>
        <dt>Running</dt>
        <dd class="figure">
          {count(running)} <small>of {count(conditions.length)}</small>
        </dd>
      </div>
      <div>
        <dt>Need attention</dt>
        <dd class={troubled > 0 ? 'figure alarming' : 'figure'}>{count(troubled)}</dd>
      </div>
      <div>
        <dt>Throughput</dt>
        <dd class="figure">
          {isKnown ? rate(samples.reduce((sum, { reads, changes }) => sum + reads + changes, 0)) : '–'}{' '}
          {isKnown && <small>rows/s</small>}
        </dd>
      </div>
      <div>
        <dt>Greatest lag</dt>
        <dd class="figure">{lags.length > 0 ? duration(Math.max(...lags)) : '–'}</dd>
      </div>
    </dl>
  );
}

function Connectors({ listing }: { listing: Listing }) {
  const [filter, setFilter] = useState('');
  const all = Object.entries(listing).sort(([a], [b]) => a.localeCompare(b));
  const shown = all.filter(([name]) => name.toLowerCase().includes(filter.toLowerCase()));
  const search = (all.length >= FILTER_FROM || filter !== '') && (
    <input
      type="search"
      aria-label="Filter by name"
      placeholder="Filter by name"
      value={filter}
      onInput={(event) => setFilter(event.currentTarget.value)}
    />
  );
  return (
    <Panel title="All connectors" tools={search}>
      <table class="listing connectors">
        <thead>
          <tr>
            <th>Name</th>
            <th>Health</th>
            <th class="number">Rows/s</th>
            <th>
              <span class="unseen">Trend</span>
            </th>
            <th class="number">Lag</th>
            <th>Worker</th>
          </tr>
        </thead>
        <tbody>
          {shown.map(([name, { status, info }]) => (
            <ConnectorRow key={name} name={name} condition={conditionOf(status)} config={info.config} />
          ))}
        </tbody>
      </table>
      {shown.length === 0 && <Empty icon="search" title="No connector has such a name" />}
    </Panel>
  );
}

export function OverviewPage() {
  const { answer, error } = useAnswer(() => Promise.all([api.listing(), api.workers()]), 'all', OVERVIEW_POLL_MS);
  const [listing, workers] = answer ?? [];
  const isEmpty = listing !== undefined && Object.keys(listing).length === 0;
  return (
    <Page
      title="Connectors"
      summary="Changes from MySQL and MariaDB, on their way to Kafka."
      actions={!isEmpty && <NewConnector>New connector</NewConnector>}
    >
      <Failure
        error={error}
        title={answer ? 'This page is out of date. Trying again…' : 'Nothing to show yet. Trying again…'}
      />
      {!answer && !error && <Loading what="Loading connectors" />}
      {isEmpty && (
        <div class="panel">
          <Empty icon="waves" title="No connectors yet">
            <p>
              A connector copies a database’s rows to Kafka, and then every change to them. It takes a minute to set up.
            </p>
            <NewConnector>Create a connector</NewConnector>
          </Empty>
        </div>
      )}
      {listing && !isEmpty && (
        <>
          <Totals listing={listing} />
          <Connectors listing={listing} />
        </>
      )}
      {workers && <WorkerList group={workers} />}
    </Page>
  );
}
