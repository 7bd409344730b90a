import { useState } from 'preact/hooks';
import { Badge } from '../parts/badge.tsx';
import { Button } from '../parts/button.tsx';
import { Chart, type Series } from '../parts/chart.tsx';
import { Failure, Trouble } from '../parts/notice.tsx';
import { Page } from '../parts/page.tsx';
import { Empty, Loading } from '../parts/panel.tsx';
import type { Progress } from '../rest/answers.ts';
import { api } from '../rest/api.ts';
import { RestError } from '../rest/request.ts';
import { conditionOf, healthOf } from '../state/health.ts';
import { historyOf, loadHistory, sampleProgress } from '../state/history.ts';
import { LINKS } from '../state/place.ts';
import { useAction } from '../state/use-action.ts';
import { useAnswer } from '../state/use-answer.ts';
import { WARNINGS_POLL_MS } from '../state/warnings.ts';
import { addressOf, topicPrefixOf } from '../text/config-text.ts';
import { duration, rate, short } from '../text/quantities.ts';
import { Actions } from './actions.tsx';
import { type Question, QuestionDialog } from './question-dialog.tsx';
import { RecordsPanel } from './records-panel.tsx';
import { PositionPanel, SchemaChangesPanel, TrafficPanel } from './side-panels.tsx';
import { SnapshotPanel } from './snapshot-panel.tsx';
import { VerifyPanel } from './verify-panel.tsx';
import { WarningsPanel } from './warnings-panel.tsx';

const POLL_MS = 1000;
const CONFIG_POLL_MS = 15_000;
const PARENT = { label: 'Connectors', link: LINKS.overview };
const THROUGHPUT: readonly Series[] = [
  { of: 'reads', label: 'Snapshot' },
  { of: 'changes', label: 'Changes' },
];
const LAG: readonly Series[] = [{ of: 'lagMs', label: 'Age of the data' }];

/** If its worker cannot be reached, the connector's state is still known, and it can still be steered. */
async function watch(name: string): Promise<Progress & { unreachable?: Error }> {
  try {
    return await sampleProgress(name);
  } catch (error) {
    if (!(error instanceof RestError && error.status === 502)) throw error;
    historyOf(name).lagMs = undefined;
    return { ...conditionOf(await api.status(name)), unreachable: error };
  }
}

function Charts({ name, progress }: { name: string; progress: Progress['progress'] }) {
  const { samples, current, lagMs } = historyOf(name);
  return (
    <div class="halves">
      <Chart
        title="Throughput"
        headline={progress && current ? rate(current.reads + current.changes) : undefined}
        unit="rows/s"
        samples={samples}
        series={THROUGHPUT}
        least={1}
        text={(value) => (value < 1000 ? rate(value) : short(value))}
      />
      <Chart
        title="Lag"
        headline={lagMs === undefined ? undefined : duration(lagMs)}
        samples={samples}
        series={LAG}
        least={50}
        text={duration}
      />
    </div>
  );
}

export function MissingConnector({ name }: { name: string }) {
  return (
    <Page title={name} parent={PARENT}>
      <div class="panel">
        <Empty icon="search" title="There is no such connector">
          <p>It may have been deleted.</p>
          <a href={LINKS.overview}>See all connectors</a>
        </Empty>
      </div>
    </Page>
  );
}

export function ConnectorPage({ name }: { name: string }) {
  const { answer: live, error, refresh } = useAnswer(() => watch(name), name, POLL_MS);
  const { answer: config } = useAnswer(() => api.config(name), name, CONFIG_POLL_MS);
  const warnings = useAnswer(() => api.warnings(name), name, WARNINGS_POLL_MS);
  useAnswer(() => loadHistory(name), name);
  const [question, ask] = useState<Question>();
  const action = useAction();
  const act = (work: () => Promise<unknown>) => void action.run(() => work().then(refresh));

  if (error?.status === 404 && question !== 'delete') return <MissingConnector name={name} />;
  const progress = live?.progress ?? undefined;
  const capture = progress?.capture;
  const prefix = config && topicPrefixOf({ ...config, name });
  const facts = [config && addressOf(config), prefix && `topics ${prefix}.*`, live && `on worker ${live.worker_id}`];
  const failed = live?.state === 'FAILED';
  const restart = (
    <Button icon="restart" busy={action.busy} onClick={() => act(() => api.restart(name))}>
      Restart now
    </Button>
  );
  return (
    <Page
      title={name}
      parent={PARENT}
      badge={live && <Badge {...healthOf(live)} />}
      summary={facts.filter(Boolean).join(' · ')}
      actions={live && <Actions name={name} live={live} busy={action.busy} act={act} ask={ask} />}
    >
      <Failure
        error={error}
        title={live ? 'This page is out of date. Trying again…' : 'Nothing to show yet. Trying again…'}
      />
      <Failure error={live?.unreachable} tone="warn" title="Its progress is unknown" />
      <Failure error={action.error} title="That did not work" />
      {live?.trace && (
        <Trouble
          trace={live.trace}
          tone={failed ? 'bad' : 'warn'}
          title={failed ? 'The connector has failed' : 'The connector is trying again by itself'}
          action={failed && restart}
        />
      )}
      {!error && <Failure error={warnings.error} tone="warn" title="Its warnings are unknown" />}
      {warnings.answer && warnings.answer.length > 0 && <WarningsPanel warnings={warnings.answer} />}
      {!live && !error && <Loading what="Loading the connector" />}
      {live && (
        <>
          {(progress || historyOf(name).samples.length > 0) && <Charts name={name} progress={progress} />}
          <div class="with-side">
            <div class="stack">
              {capture && capture.tables.length > 0 && (
                <SnapshotPanel name={name} capture={capture} busy={action.busy} act={act} ask={ask} />
              )}
              <RecordsPanel name={name} snapshotting={capture?.phase === 'snapshot'} />
            </div>
            <div class="stack">
              <PositionPanel name={name} progress={progress} health={live.health} />
              {progress && <TrafficPanel traffic={progress.traffic} />}
              {progress && <SchemaChangesPanel changes={progress.schemaChanges} />}
              {progress && <VerifyPanel name={name} />}
            </div>
          </div>
        </>
      )}
      {question && config && (
        <QuestionDialog
          name={name}
          config={config}
          question={question}
          onClose={() => {
            ask(undefined);
            refresh();
          }}
        />
      )}
    </Page>
  );
}
