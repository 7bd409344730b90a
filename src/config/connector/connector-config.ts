import type { CaptureSettings } from '../../capture/settings.ts';
import type { FormatSettings } from '../../format/settings.ts';
import type { KafkaSettings, WriterSettings } from '../../kafka/settings.ts';
import type { ConnectionSettings } from '../../mysql/connection-settings.ts';
import type { Dialect } from '../options/option.ts';
import type { TaskSettings } from '../task-settings.ts';

export interface ConnectorConfig {
  /** Which class the config names. The server says which flavour it is. */
  readonly dialect: Dialect;
  readonly connection: ConnectionSettings;
  readonly capture: CaptureSettings;
  /** False when `capture.serverId` was drawn at random. */
  readonly serverIdGiven: boolean;
  readonly format: FormatSettings;
  readonly task: TaskSettings;
  /** The worker's client, with its `producer.*` and the connector's `producer.override.*` laid over it. */
  readonly kafka: KafkaSettings;
  readonly writer: Omit<WriterSettings, 'transactionalId' | 'onTopicWritten'>;
}
