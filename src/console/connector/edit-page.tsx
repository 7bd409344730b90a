import { useState } from 'preact/hooks';
import { Button } from '../parts/button.tsx';
import { CheckList } from '../parts/check-list.tsx';
import { CodeField } from '../parts/fields.tsx';
import { Failure } from '../parts/notice.tsx';
import { Page } from '../parts/page.tsx';
import { Loading, Panel } from '../parts/panel.tsx';
import type { CheckReport, Config } from '../rest/answers.ts';
import { api } from '../rest/api.ts';
import { goTo, LINKS } from '../state/place.ts';
import { useAction } from '../state/use-action.ts';
import { useAnswer } from '../state/use-answer.ts';
import { parseConfig } from '../text/config-text.ts';
import { MissingConnector } from './connector-page.tsx';

const SECRETS_HINT = 'A masked password keeps the stored one, unless its address changes or its TLS is weakened.';

function Editor({ name, stored }: { name: string; stored: Config }) {
  const [text, setText] = useState(JSON.stringify(stored, null, 2));
  const [checked, setChecked] = useState<{ text: string; report: CheckReport }>();
  const checking = useAction();
  const saving = useAction();
  const check = () =>
    checking.run(async () => setChecked({ text, report: await api.check({ ...parseConfig(text), name }) }));
  function edit(changed: string): void {
    setText(changed);
    saving.forgetError();
    checking.forgetError();
  }
  function save(event: Event): void {
    event.preventDefault();
    void saving.run(async () => {
      await api.save(name, parseConfig(text));
      goTo(LINKS.connector(name));
    });
  }
  return (
    <div class="with-side">
      <form class="panel panel-body stack" onSubmit={save}>
        <CodeField label="Config" hint={SECRETS_HINT} rows={20} value={text} onChange={edit} />
        <Failure error={saving.error} />
        <div class="row end">
          <a class="button" href={LINKS.connector(name)}>
            Cancel
          </a>
          <Button kind="primary" busy={saving.busy}>
            Save
          </Button>
        </div>
      </form>
      <Panel
        title="Checks"
        tools={
          <Button small busy={checking.busy} onClick={check}>
            Run the checks
          </Button>
        }
      >
        <div class="panel-body stack">
          <Failure error={checking.error} />
          {checked?.text === text ? (
            <CheckList report={checked.report} />
          ) : (
            <p class="muted">Try this config against the database without saving it.</p>
          )}
        </div>
      </Panel>
    </div>
  );
}

export function EditPage({ name }: { name: string }) {
  const { answer, error, refresh } = useAnswer(() => api.config(name), name);
  if (error?.status === 404) return <MissingConnector name={name} />;
  return (
    <Page
      title="Edit"
      parent={{ label: name, link: LINKS.connector(name) }}
      summary="Saving a change restarts the task from its last commit."
    >
      <Failure error={error} action={<Button onClick={refresh}>Try again</Button>} />
      {answer ? <Editor name={name} stored={answer} /> : !error && <Loading what="Loading the config" />}
    </Page>
  );
}
