import { useRef, useState } from 'preact/hooks';
import { Button } from '../parts/button.tsx';
import { Tick } from '../parts/fields.tsx';
import { Icon } from '../parts/icon.tsx';
import { Failure } from '../parts/notice.tsx';
import { Empty, Loading, Panel } from '../parts/panel.tsx';
import { Cell, RecordView } from '../parts/record-view.tsx';
import type { TopicRecord } from '../rest/answers.ts';
import { api } from '../rest/api.ts';
import { useAnswer } from '../state/use-answer.ts';
import { type Change, cellText, changeOf, keyText } from '../text/change.ts';
import { clock } from '../text/quantities.ts';

const POLL_MS = 2000;
const RECORDS_SHOWN = 15;
/** Under way, a snapshot would crowd out every change. */
const READS_SHOWN_MID_SNAPSHOT = 2;
const COLUMNS_IN_BRIEF = 6;

const idOf = ({ topic, partition, offset }: TopicRecord) => `${topic}/${partition}/${offset}`;

function Brief({ record, change: { before, after, columns, changed } }: { record: TopicRecord; change: Change }) {
  if (record.value === null) return null;
  if (columns.length === 0) return <>{record.value.encoding === 'text' && cellText(record.value.readable)}</>;
  const inKey = Object.keys(record.key?.readable ?? {});
  const told = changed.length > 0 ? changed : columns.filter((column) => !inKey.includes(column));
  return (
    <>
      {told.slice(0, COLUMNS_IN_BRIEF).map((column) => (
        <span key={column} class="pair">
          <span class="muted">{column}</span>{' '}
          {changed.length > 0 ? (
            <>
              <del>
                <Cell value={before?.[column]} />
              </del>
              <Icon name="arrow" />
              <span class="unseen"> became </span>
              <ins>
                <Cell value={after?.[column]} />
              </ins>
            </>
          ) : (
            <Cell value={(after ?? before)?.[column]} />
          )}{' '}
        </span>
      ))}
    </>
  );
}

function RecordLine({ record, open, onToggle }: { record: TopicRecord; open: boolean; onToggle(): void }) {
  const change = changeOf(record);
  return (
    <li>
      <button type="button" class="record-line" aria-expanded={open} onClick={onToggle}>
        <Icon name="chevron" />
        <span class={`operation ${change.kind}`}>{change.kind}</span>
        <span class="subject">
          <b>{change.subject}</b> <span class="muted">{keyText(record)}</span>
        </span>
        <span class="brief">
          <Brief record={record} change={change} />
        </span>
        <time class="caption">{clock(record.timestamp)}</time>
      </button>
      {open && (
        <RecordView
          record={record}
          caption={`${record.topic}, partition ${record.partition}, offset ${record.offset}`}
        />
      )}
    </li>
  );
}

export function RecordsPanel({ name, snapshotting }: { name: string; snapshotting: boolean }) {
  const [topic, setTopic] = useState('');
  const [reads, setReads] = useState(true);
  /** The list stands still while somebody reads it. */
  const [held, setHeld] = useState<{ records: readonly TopicRecord[]; open?: string }>();
  const mostReads = !reads ? 0 : snapshotting && topic === '' ? READS_SHOWN_MID_SNAPSHOT : RECORDS_SHOWN;
  const query = new URLSearchParams({
    limit: String(RECORDS_SHOWN),
    reads: String(mostReads),
    ...(topic && { topic }),
  });
  const { answer, error } = useAnswer(() => api.records(name, query), [name, `${query}`], held ? undefined : POLL_MS);
  const topics = useRef<readonly string[]>([]);
  if (answer) topics.current = answer.topics;
  const records = held?.records ?? answer?.records;
  const tools = (
    <>
      <Tick
        checked={!reads}
        onChange={(only) => {
          setReads(!only);
          setHeld(undefined);
        }}
      >
        Changes only
      </Tick>
      <select
        aria-label="Topic"
        value={topic}
        onInput={(event) => {
          setTopic(event.currentTarget.value);
          setHeld(undefined);
        }}
      >
        <option value="">{answer?.partial ? `First ${answer.topicsRead.length} tables` : 'All tables'}</option>
        {topics.current.map((each) => (
          <option key={each}>{each}</option>
        ))}
      </select>
      <Button
        small
        icon={held ? 'play' : 'pause'}
        onClick={() => setHeld(held ? undefined : { records: records ?? [] })}
      >
        {held ? 'Follow' : 'Hold'}
      </Button>
    </>
  );
  return (
    <Panel title="Latest records" tools={tools}>
      {error && error.status !== 0 && (
        <div class="panel-body">
          <Failure error={error} tone="warn" title="The records cannot be read" />
        </div>
      )}
      {!records && !error && <Loading what="Loading records" />}
      {records?.length === 0 && (
        <Empty icon="waves" title={reads ? 'No records yet' : 'No changes among the latest records'}>
          <p>They appear here as soon as the connector commits them to Kafka.</p>
        </Empty>
      )}
      <ul class="records">
        {records?.map((record) => {
          const id = idOf(record);
          const open = held?.open === id;
          return (
            <RecordLine
              key={id}
              record={record}
              open={open}
              onToggle={() => setHeld(open ? undefined : { records, open: id })}
            />
          );
        })}
      </ul>
    </Panel>
  );
}
