import { useState } from 'preact/hooks';
import type { RecordContent, RecordPart } from '../rest/answers.ts';
import { type Change, cellText, changeOf } from '../text/change.ts';
import { indentJson } from '../text/json-layout.ts';
import { size } from '../text/quantities.ts';
import { Code } from './code.tsx';
import { Switch } from './fields.tsx';

const VIEWS = [
  { value: 'readable', label: 'Readable' },
  { value: 'raw', label: 'As written' },
];
const ENCODINGS = { json: 'JSON', avro: 'Avro, shown as JSON', text: 'text', binary: 'binary, shown as hex' };

export function Cell({ value }: { value: unknown }) {
  return <span class={value === null || value === '' ? 'cell blank' : 'cell'}>{cellText(value)}</span>;
}

function Columns({ change: { before, after, columns, changed } }: { change: Change }) {
  return (
    <table class="columns">
      <thead>
        <tr>
          <th>Column</th>
          {before && <th>Before</th>}
          {after && <th>{before ? 'After' : 'Value'}</th>}
        </tr>
      </thead>
      <tbody>
        {columns.map((column) => {
          const differs = changed.includes(column);
          const [old, current] = [before, after].map((row) => <Cell key="cell" value={row?.[column]} />);
          return (
            <tr key={column} class={differs || changed.length === 0 ? undefined : 'same'}>
              <th scope="row">{column}</th>
              {before && <td>{differs ? <del>{old}</del> : old}</td>}
              {after && <td>{differs ? <ins>{current}</ins> : current}</td>}
            </tr>
          );
        })}
      </tbody>
    </table>
  );
}

function Written({ side, part }: { side: string; part: RecordPart | null }) {
  if (part === null) return <p class="caption">{side}: null</p>;
  const isJson = part.encoding === 'json' || part.encoding === 'avro';
  return (
    <>
      <p class="caption">
        {side}: {ENCODINGS[part.encoding]}
        {part.encoding !== 'avro' && `, ${size(part.bytes)}`}
        {part.truncated && '; only its start is shown'}
      </p>
      <Code label={side} text={isJson ? indentJson(part.text) : part.text} />
    </>
  );
}

export function RecordView({ record, caption }: { record: RecordContent; caption: string }) {
  const [view, setView] = useState('readable');
  const change = changeOf(record);
  const hasColumns = change.columns.length > 0;
  const { key, value } = record;
  return (
    <div class="record-view">
      <div class="row between">
        <p class="caption">{caption}</p>
        {hasColumns && <Switch label="View" value={view} onChange={setView} choices={VIEWS} />}
      </div>
      {value?.problem && <p class="caption">The value could not be decoded: {value.problem}</p>}
      {hasColumns && view === 'readable' ? (
        <>
          <Columns change={change} />
          {!value?.typed && <p class="caption">Its column types are unknown, so decimals and dates are as written.</p>}
        </>
      ) : (
        <>
          <Written side="Key" part={key} />
          <Written side="Value" part={value} />
        </>
      )}
    </div>
  );
}
