import { useState } from 'preact/hooks';
import { Button } from '../parts/button.tsx';
import { Dialog } from '../parts/dialog.tsx';
import { CodeField } from '../parts/fields.tsx';
import { Icon } from '../parts/icon.tsx';
import { Page } from '../parts/page.tsx';
import { LINKS } from '../state/place.ts';
import { parseConfig } from '../text/config-text.ts';
import { ConfigPanel } from './config-panel.tsx';
import { ConnectStep } from './connect-step.tsx';
import { NEW_CONFIG } from './draft.ts';
import { OptionsStep } from './options-step.tsx';
import { ReviewStep } from './review-step.tsx';
import { TablesStep } from './tables-step.tsx';

const STEPS = [
  { label: 'Connect', Form: ConnectStep },
  { label: 'Tables', Form: TablesStep },
  { label: 'Options', Form: OptionsStep },
  { label: 'Review', Form: ReviewStep },
];

function PasteDialog({ onPaste, onClose }: { onPaste(text: string): void; onClose(): void }) {
  const [text, setText] = useState('');
  return (
    <Dialog title="Paste a config" confirm="Use this config" onConfirm={async () => onPaste(text)} onClose={onClose}>
      <CodeField
        label="JSON or a curl command"
        hint="Debezium’s and Flink CDC’s options work as they are. It replaces what you have entered."
        rows={12}
        value={text}
        onChange={setText}
      />
    </Dialog>
  );
}

export function WizardPage() {
  const [config, setConfig] = useState(NEW_CONFIG);
  const [current, setCurrent] = useState(0);
  const [isPasting, setPasting] = useState(false);
  const { Form } = STEPS[current]!;
  function paste(text: string): void {
    setConfig(parseConfig(text));
    setCurrent(0);
  }
  return (
    <Page
      title="New connector"
      parent={{ label: 'Connectors', link: LINKS.overview }}
      summary="Nothing is created or written until the last step."
      actions={
        <Button icon="copy" onClick={() => setPasting(true)}>
          Paste a config
        </Button>
      }
    >
      <ol class="steps" aria-label="Steps">
        {STEPS.map(({ label }, index) => (
          <li key={label} aria-current={index === current ? 'step' : undefined}>
            <button type="button" disabled={index >= current} onClick={() => setCurrent(index)}>
              <span class="mark">{index < current ? <Icon name="check" /> : index + 1}</span>
              <span>{label}</span>
            </button>
          </li>
        ))}
      </ol>
      <div class="with-side wide">
        <Form
          config={config}
          onChange={setConfig}
          onNext={() => setCurrent(current + 1)}
          onBack={() => setCurrent(current - 1)}
        />
        <ConfigPanel config={config} />
      </div>
      {isPasting && <PasteDialog onPaste={paste} onClose={() => setPasting(false)} />}
    </Page>
  );
}
