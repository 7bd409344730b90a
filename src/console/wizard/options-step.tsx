import { useState } from 'preact/hooks';
import { Button } from '../parts/button.tsx';
import { type Choice, ChoiceCards, SelectField, TextField } from '../parts/fields.tsx';
import { bound, formatOf, type Step, startOf, withFormat, withRegistry, withStart } from './draft.ts';
import { StepForm } from './step-form.tsx';

const STARTS: readonly Choice[] = [
  { value: 'initial', label: 'Rows, then changes', hint: 'A snapshot, then the stream.' },
  { value: 'no_data', label: 'Changes from now', hint: 'Leaves out the present rows.' },
  { value: 'initial_only', label: 'Rows only', hint: 'Ends after the snapshot.' },
  { value: 'never', label: 'The oldest binlog', hint: 'All that the server still has.' },
  { value: 'timestamp', label: 'A point in time', hint: 'Changes since a moment.' },
  { value: 'specific-offset', label: 'A binlog position', hint: 'A file and position, or GTIDs.' },
];
const FORMATS: readonly Choice[] = [
  { value: 'json', label: 'JSON', hint: 'Small and plain.' },
  { value: 'schemas', label: 'JSON with schemas', hint: 'For Connect’s sinks.' },
  { value: 'avro', label: 'Avro', hint: 'Needs a schema registry.' },
];
const DECIMALS: readonly Choice[] = [
  { value: '', label: 'Exact bytes (default)' },
  { value: 'string', label: 'Exact text' },
  { value: 'double', label: 'Floating point' },
];
const TIMES: readonly Choice[] = [
  { value: '', label: 'Numbers (default)' },
  { value: 'isostring', label: 'ISO 8601 text' },
  { value: 'connect', label: 'Connect’s types' },
];

/** As a `datetime-local` input writes it, in the browser's zone. */
function localTime(millis: string): string {
  const moment = new Date(millis === '' ? Number.NaN : Number(millis));
  return new Date(moment.getTime() - moment.getTimezoneOffset() * 60_000).toJSON()?.slice(0, 16) ?? '';
}

function Moment(step: Step) {
  const millis = bound(step, 'scan.startup.timestamp-millis');
  const [text, setText] = useState(localTime(millis.value));
  function change(typed: string): void {
    setText(typed);
    millis.onChange(typed && String(new Date(typed).getTime()));
  }
  return (
    <TextField
      required
      type="datetime-local"
      label="Start at"
      hint="In this browser’s time zone."
      value={text}
      onChange={change}
    />
  );
}

function Position(step: Step) {
  const part = (name: string) => bound(step, `scan.startup.specific-offset.${name}`);
  const required = part('gtid-set').value === '';
  return (
    <div class="fields">
      <TextField required={required} label="Binlog file" placeholder="mysql-bin.000003" {...part('file')} />
      <TextField required={required} label="Position" placeholder="4" {...part('pos')} />
      <TextField label="Or a GTID set" {...part('gtid-set')} />
    </div>
  );
}

export function OptionsStep(step: Step) {
  const { config, onChange, onNext, onBack } = step;
  const [start, format] = [startOf(config), formatOf(config)];
  const prefix = bound(step, 'topic.prefix');
  return (
    <StepForm
      title="Choose where to start, and the format"
      lead="The records are Debezium’s, so its consumers read them as they are."
      onSubmit={onNext}
      onBack={onBack}
      buttons={<Button kind="primary">Continue</Button>}
    >
      <ChoiceCards
        label="Start with"
        hint={STARTS.some(({ value }) => value === start) ? undefined : `The config says “${start}”.`}
        choices={STARTS}
        value={start}
        onChange={(chosen) => onChange(withStart(config, chosen))}
      />
      {start === 'timestamp' && <Moment {...step} />}
      {start === 'specific-offset' && <Position {...step} />}
      <ChoiceCards
        label="Format"
        hint={format === '' ? `The config has ${config['value.converter'] ?? 'the worker’s converter'}.` : undefined}
        choices={FORMATS}
        value={format}
        onChange={(chosen) => onChange(withFormat(config, chosen))}
      />
      {format === 'avro' && (
        <TextField
          required
          label="Schema registry URL"
          placeholder="http://schema-registry:8081"
          value={config['value.converter.schema.registry.url'] ?? ''}
          onChange={(url) => onChange(withRegistry(config, url))}
        />
      )}
      <div class="fields">
        <TextField label="Topic prefix" hint={`${prefix.value || 'prefix'}.database.table`} {...prefix} />
        <SelectField label="Decimals" choices={DECIMALS} {...bound(step, 'decimal.handling.mode')} />
        <SelectField label="Dates and times" choices={TIMES} {...bound(step, 'time.precision.mode')} />
      </div>
    </StepForm>
  );
}
