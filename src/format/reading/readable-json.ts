import { createHash } from 'node:crypto';
import { type Node, type ParseError, parseTree } from 'jsonc-parser';
import type { Schema } from '../plan/connect-schema.ts';
import { bytesText, temporalText } from './logical-text.ts';

/** JSON for a person. A number that a double would change is a string. */
export type Readable = null | boolean | number | string | readonly Readable[] | { readonly [name: string]: Readable };

/** A schema as JsonConverter embeds it. */
interface EmbeddedSchema extends Pick<Schema, 'type' | 'name' | 'parameters'> {
  readonly field?: string;
  readonly fields?: readonly EmbeddedSchema[];
  readonly items?: EmbeddedSchema;
  readonly values?: EmbeddedSchema;
}

const MOST_CHARACTERS = 2000;

function fromEmbedded({ type, name, parameters, fields, items, values }: EmbeddedSchema): Schema {
  const inner = items ?? values;
  return {
    type,
    name,
    parameters,
    fields: fields?.map((field) => [String(field.field), fromEmbedded(field)]),
    items: inner && fromEmbedded(inner),
  };
}

/** The digest keeps two long values apart that differ only after the cut. */
export function shortened(text: string): string {
  if (text.length <= MOST_CHARACTERS) return text;
  const digest = createHash('sha256').update(text).digest('hex').slice(0, 8);
  return `${text.slice(0, MOST_CHARACTERS)}… (${text.length} characters, SHA-256 ${digest})`;
}

function members(node: Node): [name: string, value: Node][] {
  return node.type === 'object' ? node.children!.map(({ children }) => [children![0]!.value, children![1]!]) : [];
}

function readable(json: string, node: Node, schema: Schema | undefined): Readable {
  switch (node.type) {
    case 'object': {
      const fields = new Map(schema?.fields);
      return Object.fromEntries(
        members(node).map(([name, value]) => [name, readable(json, value, fields.get(name) ?? schema?.items)]),
      );
    }
    case 'array':
      return node.children!.map((item) => readable(json, item, schema?.items));
    case 'string':
      return shortened(schema?.type === 'bytes' ? bytesText(Buffer.from(node.value, 'base64'), schema) : node.value);
    case 'number': {
      const digits = json.slice(node.offset, node.offset + node.length);
      return (schema && temporalText(digits, schema)) ?? (String(node.value) === digits ? node.value : digits);
    }
    default:
      return node.value;
  }
}

/** A key or a value in JSON, with or without its schema. */
export class JsonDocument {
  readonly embeddedSchema: Schema | undefined;
  readonly #json: string;
  readonly #payload: Node;

  /** Undefined if the text is not JSON. */
  static parse(json: string): JsonDocument | undefined {
    const errors: ParseError[] = [];
    const root = parseTree(json, errors, { disallowComments: true });
    return root === undefined || errors.length > 0 ? undefined : new JsonDocument(json, root);
  }

  private constructor(json: string, root: Node) {
    const [schema, payload, ...others] = members(root);
    const isWrapped =
      schema?.[0] === 'schema' && schema[1].type === 'object' && payload?.[0] === 'payload' && others.length === 0;
    this.#json = json;
    this.#payload = isWrapped ? payload[1] : root;
    this.embeddedSchema = isWrapped
      ? fromEmbedded(JSON.parse(json.slice(schema[1].offset, schema[1].offset + schema[1].length)))
      : undefined;
  }

  readable(schema: Schema | undefined): Readable {
    return readable(this.#json, this.#payload, schema);
  }
}
