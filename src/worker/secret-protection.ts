import { isDeepStrictEqual } from 'node:util';
import { CONNECTION } from '../config/connector/connection.ts';
import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import { plainName } from '../config/connector/identity.ts';
import { quote } from '../config/options/entries.ts';
import { namesOf } from '../config/options/option.ts';
import type { Problem } from '../config/problem.ts';
import type { KafkaSettings } from '../kafka/settings.ts';
import type { ConnectionSettings, SslMode } from '../mysql/connection-settings.ts';

const STRENGTH: Readonly<Record<SslMode, number>> = {
  disabled: 0,
  preferred: 1,
  required: 2,
  verify_ca: 3,
  verify_identity: 4,
};

/** What keeps a password from whoever stands between the worker and the server. */
interface Protection {
  readonly strength: number;
  /** The certificates that are trusted. */
  readonly ca: unknown;
  /** The login may go without TLS, and then gives the password itself to whoever answers. */
  readonly revealing: boolean;
}

function ofDatabase({ ssl: { mode, ca }, allowPublicKeyRetrieval }: ConnectionSettings): Protection {
  return { strength: STRENGTH[mode], ca, revealing: allowPublicKeyRetrieval && STRENGTH[mode] < STRENGTH.required };
}

function ofKafka({ tls, sasl }: KafkaSettings): Protection {
  if (tls === undefined) return { strength: STRENGTH.disabled, ca: undefined, revealing: sasl?.mechanism === 'PLAIN' };
  return {
    strength: STRENGTH[tls.verifyHostname === false ? 'verify_ca' : 'verify_identity'],
    ca: tls.ca,
    revealing: false,
  };
}

/** Undefined if the config sends the option's secret nowhere, or to a URL, whose scheme is part of the address. */
function protectionOf(option: string, { connection, kafka, task }: ConnectorConfig): Protection | undefined {
  const name = plainName(option.trim());
  if (namesOf(CONNECTION.options.password).includes(name)) return ofDatabase(connection);
  if (name === 'producer.override.sasl.jaas.config') return ofKafka(kafka);
  if (name === 'schema.history.internal.consumer.sasl.jaas.config')
    return task.history?.kafka && ofKafka(task.history.kafka);
  return undefined;
}

function isWeaker(next: Protection | undefined, stored: Protection | undefined): boolean {
  if (next === undefined) return false;
  if (stored === undefined || next.strength < stored.strength || (next.revealing && !stored.revealing)) return true;
  return stored.strength >= STRENGTH.verify_ca && !isDeepStrictEqual(next.ca, stored.ca);
}

/**
 * Of the options whose masks stand for stored secrets, those that `next` would send less safely. That is as good as
 * another address. Parsed configs are compared, since many options and defaults have a say in TLS.
 */
export function exposedSecrets(masked: readonly string[], next: ConnectorConfig, stored: ConnectorConfig): Problem[] {
  return masked
    .filter((option) => isWeaker(protectionOf(option, next), protectionOf(option, stored)))
    .map((option) => ({
      option,
      message: `Option ${quote(option)} is masked, and its secret would be sent with less protection, or under other trusted certificates.`,
      remedy: 'Type the secret again.',
    }));
}
