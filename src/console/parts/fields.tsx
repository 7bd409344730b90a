import type { ComponentChildren } from 'preact';
import { useId } from 'preact/hooks';

interface FieldProps {
  readonly label: string;
  readonly hint?: string;
  readonly value: string;
  readonly onChange: (value: string) => void;
}

interface Wiring {
  readonly id: string;
  readonly value: string;
  readonly 'aria-describedby': string | undefined;
  onInput(event: { currentTarget: { value: string } }): void;
}

function Field({ label, hint, value, onChange, control }: FieldProps & { control(wiring: Wiring): ComponentChildren }) {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {control({
        id,
        value,
        'aria-describedby': hint && `${id}-hint`,
        onInput: (event) => onChange(event.currentTarget.value),
      })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

interface TextProps extends FieldProps {
  readonly type?: 'text' | 'password' | 'number' | 'url' | 'datetime-local';
  readonly placeholder?: string;
  readonly required?: boolean;
}

export function TextField({ type = 'text', placeholder, required, ...field }: TextProps) {
  // The browser must not offer the console's own login for a database.
  const autocomplete = type === 'password' ? 'new-password' : 'off';
  const traits = { type, placeholder, required, autocomplete, spellcheck: false, autocapitalize: 'off' } as object;
  return <Field {...field} control={(wiring) => <input {...wiring} {...traits} />} />;
}

export function CodeField({ rows, ...field }: FieldProps & { rows: number }) {
  return <Field {...field} control={(wiring) => <textarea {...wiring} rows={rows} spellcheck={false} required />} />;
}

export interface Choice {
  readonly value: string;
  readonly label: string;
  readonly hint?: string;
}

/** A value that is not among the choices, such as one from a pasted config, is offered too. */
export function SelectField({ choices, ...field }: FieldProps & { choices: readonly Choice[] }) {
  const isListed = choices.some(({ value }) => value === field.value);
  const options = [...choices, ...(isListed ? [] : [{ value: field.value, label: field.value }])].map((choice) => (
    <option key={choice.value} value={choice.value}>
      {choice.label}
    </option>
  ));
  return <Field {...field} control={(wiring) => <select {...wiring}>{options}</select>} />;
}

export function ChoiceCards({ label, hint, value, onChange, choices }: FieldProps & { choices: readonly Choice[] }) {
  const group = useId();
  return (
    <fieldset class="field">
      <legend>{label}</legend>
      <div class="cards">
        {choices.map((choice) => (
          <label key={choice.value}>
            <input type="radio" name={group} checked={choice.value === value} onChange={() => onChange(choice.value)} />
            <b>{choice.label}</b>
            <small>{choice.hint}</small>
          </label>
        ))}
      </div>
      {hint && <small>{hint}</small>}
    </fieldset>
  );
}

interface TickProps {
  readonly checked: boolean;
  readonly mixed?: boolean;
  readonly onChange: (checked: boolean) => void;
  readonly children: ComponentChildren;
}

export function Tick({ checked, mixed = false, onChange, children }: TickProps) {
  return (
    <label class="tick">
      <input
        type="checkbox"
        checked={checked}
        indeterminate={mixed}
        onChange={(event) => onChange(event.currentTarget.checked)}
      />
      <span>{children}</span>
    </label>
  );
}

export function Switch({ label, value, onChange, choices }: FieldProps & { choices: readonly Choice[] }) {
  return (
    <fieldset class="switch" aria-label={label}>
      {choices.map((choice) => (
        <button
          key={choice.value}
          type="button"
          aria-pressed={choice.value === value}
          onClick={() => onChange(choice.value)}
        >
          {choice.label}
        </button>
      ))}
    </fieldset>
  );
}
