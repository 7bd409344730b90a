import type { MysqlAddress } from './mysql.ts';
import type { ConnectorConfig } from './rest-client.ts';

const CONNECTOR_CLASSES = {
  mysql: 'io.debezium.connector.mysql.MySqlConnector',
  mariadb: 'io.debezium.connector.mariadb.MariaDbConnector',
};

/** Captures one database as the capture user, into JSON without schemas. */
export function captureConfig(server: MysqlAddress, database: string, topicPrefix: string): ConnectorConfig {
  return {
    'connector.class': CONNECTOR_CLASSES[server.flavor],
    'database.hostname': server.host,
    'database.port': String(server.port),
    'database.user': server.capture.user,
    'database.password': server.capture.password,
    'database.include.list': database,
    'topic.prefix': topicPrefix,
    'key.converter': 'org.apache.kafka.connect.json.JsonConverter',
    'key.converter.schemas.enable': 'false',
    'value.converter': 'org.apache.kafka.connect.json.JsonConverter',
    'value.converter.schemas.enable': 'false',
  };
}
