import { useState } from 'preact/hooks';
import { Button } from '../parts/button.tsx';
import { CheckList, hasErrors } from '../parts/check-list.tsx';
import { SelectField } from '../parts/fields.tsx';
import { Failure } from '../parts/notice.tsx';
import { Loading } from '../parts/panel.tsx';
import { RecordView } from '../parts/record-view.tsx';
import type { Config, TableName } from '../rest/answers.ts';
import { api } from '../rest/api.ts';
import { goTo, LINKS } from '../state/place.ts';
import { useAction } from '../state/use-action.ts';
import { useAnswer } from '../state/use-answer.ts';
import { capturedTables, type Step } from './draft.ts';
import { StepForm } from './step-form.tsx';

function TablePreview({ config, table }: { config: Config; table: TableName }) {
  const { answer, error } = useAnswer(() => api.preview(config, table), table);
  if (error) return <Failure error={error} title="No record could be made of this table" />;
  if (!answer) return <Loading what="Loading the preview" />;
  if (answer.record) return <RecordView record={answer.record} caption={`Topic ${answer.record.topic}`} />;
  return (
    <p class="muted">{answer.empty ? 'This table has no row to show yet.' : 'A transform drops its first row.'}</p>
  );
}

function Previews({ config }: { config: Config }) {
  const { answer: tables, error } = useAnswer(() => api.catalog(config).then(capturedTables), 'once');
  const [index, setIndex] = useState('0');
  if (error) return <Failure error={error} />;
  if (!tables) return <Loading what="Loading the tables" />;
  if (tables.length === 0) return null;
  const choices = tables.map(({ database, table }, at) => ({ value: String(at), label: `${database}.${table}` }));
  return (
    <>
      <SelectField label="Preview a record of" value={index} onChange={setIndex} choices={choices} />
      <TablePreview config={config} table={tables[Number(index)]!} />
    </>
  );
}

export function ReviewStep({ config, onBack }: Step) {
  const { answer: report, error, refresh } = useAnswer(() => api.check(config), 'once');
  const creation = useAction();
  const create = () => creation.run(async () => goTo(LINKS.connector((await api.create(config)).name)));
  const failed = report !== undefined && hasErrors(report);
  const buttons = (
    <>
      {(failed || error) && <Button onClick={refresh}>Check again</Button>}
      <Button kind={failed ? undefined : 'primary'} busy={creation.busy}>
        {failed ? 'Create anyway' : 'Create the connector'}
      </Button>
    </>
  );
  return (
    <StepForm
      title="Review"
      lead="The preview is a real row, encoded as the connector will encode it."
      onSubmit={create}
      onBack={onBack}
      buttons={buttons}
    >
      {report?.connected && <Previews config={config} />}
      <Failure error={error} />
      {report ? <CheckList report={report} /> : !error && <Loading what="Running the checks" />}
      <Failure error={creation.error} />
    </StepForm>
  );
}
