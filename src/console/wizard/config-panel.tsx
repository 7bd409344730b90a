import { useState } from 'preact/hooks';
import { Code, CopyButton } from '../parts/code.tsx';
import { Switch, Tick } from '../parts/fields.tsx';
import { Panel } from '../parts/panel.tsx';
import type { Config } from '../rest/answers.ts';
import { urlOf } from '../rest/request.ts';
import { creationCurl, creationJson, withSecretsHidden } from '../text/config-text.ts';

const FORMS = [
  { value: 'json', label: 'JSON' },
  { value: 'curl', label: 'curl' },
];

export function ConfigPanel({ config }: { config: Config }) {
  const [form, setForm] = useState('json');
  const [revealed, setRevealed] = useState(false);
  const textOf = (shown: Config) => (form === 'json' ? creationJson(shown) : creationCurl(shown, urlOf('/connectors')));
  const text = textOf(revealed ? config : withSecretsHidden(config));
  return (
    <Panel title="The same as a config" tools={<Switch label="Form" value={form} onChange={setForm} choices={FORMS} />}>
      <Code label="Config text" text={text} />
      <div class="panel-foot row between">
        <Tick checked={revealed} onChange={setRevealed}>
          Show passwords
        </Tick>
        <CopyButton text={text} />
      </div>
    </Panel>
  );
}
