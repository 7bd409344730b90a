import { useState } from 'preact/hooks';
import { Button } from '../parts/button.tsx';
import { CheckList, hasErrors } from '../parts/check-list.tsx';
import { SelectField, TextField } from '../parts/fields.tsx';
import { Failure } from '../parts/notice.tsx';
import type { CheckReport, Config } from '../rest/answers.ts';
import { api } from '../rest/api.ts';
import { useAction } from '../state/use-action.ts';
import { bound, type Step, withName } from './draft.ts';
import { StepForm } from './step-form.tsx';

const TLS_MODES = [
  { value: '', label: 'The default' },
  { value: 'preferred', label: 'If the server has it' },
  { value: 'required', label: 'Required' },
  { value: 'verify_ca', label: 'Verify its certificate' },
  { value: 'verify_identity', label: 'Verify its name too' },
  { value: 'disabled', label: 'Off' },
];

export function ConnectStep(step: Step) {
  const { config, onChange, onNext } = step;
  const [checked, setChecked] = useState<{ config: Config; report: CheckReport }>();
  const { busy, error, run } = useAction();
  const report = checked?.config === config ? checked.report : undefined;
  const passed = report !== undefined && !hasErrors(report);
  const check = () =>
    run(async () => {
      const name = config.name?.trim() ?? '';
      if ((await api.names()).includes(name))
        throw new Error(`There is a connector named ${name} already.\nChoose another name.`);
      setChecked({ config, report: await api.check(config) });
    });
  const buttons = (
    <>
      {report?.connected && !passed && <Button onClick={onNext}>Continue anyway</Button>}
      <Button kind="primary" busy={busy}>
        {passed ? 'Continue' : report ? 'Check again' : 'Check the connection'}
      </Button>
    </>
  );
  return (
    <StepForm
      title="Connect to the database"
      lead="MySQL or MariaDB. The user needs SELECT, SHOW DATABASES, REPLICATION SLAVE and REPLICATION CLIENT."
      onSubmit={passed ? onNext : check}
      buttons={buttons}
    >
      <TextField
        required
        label="Connector name"
        placeholder="shop"
        value={config.name ?? ''}
        onChange={(name) => onChange(withName(config, name))}
      />
      <div class="fields">
        <TextField
          required
          label="Host"
          hint="As the workers reach it."
          placeholder="db.example.com"
          {...bound(step, 'database.hostname')}
        />
        <TextField label="Port" placeholder="3306" {...bound(step, 'database.port')} />
        <SelectField label="TLS" choices={TLS_MODES} {...bound(step, 'database.ssl.mode')} />
      </div>
      <div class="fields">
        <TextField required label="User" {...bound(step, 'database.user')} />
        <TextField label="Password" type="password" {...bound(step, 'database.password')} />
      </div>
      <Failure error={error} />
      <div aria-live="polite">{report && <CheckList report={report} without="tables" />}</div>
    </StepForm>
  );
}
