import { useState } from 'preact/hooks';
import { Dialog } from '../parts/dialog.tsx';
import { SelectField, TextField } from '../parts/fields.tsx';
import { Failure } from '../parts/notice.tsx';
import type { Config } from '../rest/answers.ts';
import { api } from '../rest/api.ts';
import { forgetHistory } from '../state/history.ts';
import { goTo, LINKS } from '../state/place.ts';
import { useAnswer } from '../state/use-answer.ts';
import { topicPrefixOf } from '../text/config-text.ts';
import { literalPattern } from '../text/table-patterns.ts';

export type Question = 'snapshot' | 'stop-snapshot' | 'change-offset' | 'reset-offsets' | 'delete';

interface Asking {
  readonly name: string;
  readonly config: Config;
  onClose(): void;
}

const WHILE_STOPPED = 'The connector is stopped for this, and then put back as it was.';

/** Offsets can be changed only while the connector is stopped. */
async function whileStopped(name: string, change: () => Promise<unknown>): Promise<void> {
  const { state } = (await api.status(name)).connector;
  await api.order(name, 'stop');
  try {
    await change();
  } finally {
    if (state !== 'STOPPED') await api.order(name, state === 'PAUSED' ? 'pause' : 'resume');
  }
}

function Snapshot({ name, config, onClose }: Asking) {
  const { answer, error } = useAnswer(() => api.catalog(config), name);
  const [chosen, setChosen] = useState<string>();
  const [where, setWhere] = useState('');
  const tables = (answer?.databases ?? []).flatMap((database) =>
    database.tables.filter(({ captured }) => captured).map((table) => `${database.name}.${table.name}`),
  );
  const table = chosen ?? tables[0] ?? '';
  const none = { value: '', label: answer || error ? 'No table was found' : 'Loading…' };
  async function start(): Promise<void> {
    if (table === '') throw new Error('Choose a table.');
    await api.snapshot(name, literalPattern(table), where.trim());
  }
  return (
    <Dialog title="Snapshot a table again" confirm="Start the snapshot" onConfirm={start} onClose={onClose}>
      <p>Its rows are written to Kafka once more, while changes keep flowing.</p>
      <Failure error={error} />
      <SelectField
        label="Table"
        value={table}
        onChange={setChosen}
        choices={tables.length > 0 ? tables.map((value) => ({ value, label: value })) : [none]}
      />
      <TextField
        label="Only rows where"
        hint="An SQL condition. Leave it empty for all rows."
        placeholder="id > 1000"
        value={where}
        onChange={setWhere}
      />
    </Dialog>
  );
}

function StopSnapshot({ name, onClose }: Asking) {
  return (
    <Dialog
      danger
      title="Give up the snapshot?"
      confirm="Give it up"
      onConfirm={() => api.steerSnapshot(name, 'stop')}
      onClose={onClose}
    >
      <p>
        Rows that have not been read will be missing from Kafka until they change, or their table is snapshotted again.
      </p>
    </Dialog>
  );
}

function ChangeOffset({ name, config, onClose }: Asking) {
  const [file, setFile] = useState('');
  const [pos, setPos] = useState('4');
  const [gtids, setGtids] = useState('');
  const partition = { server: topicPrefixOf({ ...config, name }) };
  const offset = { file: file.trim(), pos: Number(pos), gtids: gtids.trim() || undefined };
  const change = () => whileStopped(name, () => api.setOffset(name, { partition, offset }));
  return (
    <Dialog danger title="Change the offset" confirm="Change the offset" onConfirm={change} onClose={onClose}>
      <p>Moving it back writes changes twice; moving it forward skips them for good. {WHILE_STOPPED}</p>
      <div class="fields">
        <TextField required label="Binlog file" placeholder="mysql-bin.000003" value={file} onChange={setFile} />
        <TextField required label="Position" type="number" value={pos} onChange={setPos} />
      </div>
      <TextField
        label="GTID set"
        hint="Optional. If it is given, it counts instead of the file and position."
        value={gtids}
        onChange={setGtids}
      />
    </Dialog>
  );
}

function ResetOffsets({ name, onClose }: Asking) {
  const reset = () => whileStopped(name, () => api.resetOffsets(name));
  return (
    <Dialog danger title={`Reset the offsets of ${name}?`} confirm="Reset offsets" onConfirm={reset} onClose={onClose}>
      <p>
        It forgets its position and starts as if it were new, which usually writes every row to Kafka again.{' '}
        {WHILE_STOPPED}
      </p>
    </Dialog>
  );
}

function Delete({ name, onClose }: Asking) {
  async function remove(): Promise<void> {
    await api.delete(name);
    forgetHistory(name);
    goTo(LINKS.overview);
  }
  return (
    <Dialog danger title={`Delete ${name}?`} confirm="Delete" onConfirm={remove} onClose={onClose}>
      <p>
        It stops, and its config is removed. Its topics and offsets stay, so a new connector of this name would go on
        from here.
      </p>
    </Dialog>
  );
}

const DIALOGS = {
  snapshot: Snapshot,
  'stop-snapshot': StopSnapshot,
  'change-offset': ChangeOffset,
  'reset-offsets': ResetOffsets,
  delete: Delete,
};

export function QuestionDialog({ question, ...asking }: Asking & { question: Question }) {
  const Chosen = DIALOGS[question];
  return <Chosen {...asking} />;
}
