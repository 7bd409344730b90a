/** What a connector's config gives when it names only the host and the login. */
export const DEFAULT_CONNECTION_SETTINGS = {
  port: 3306,
  ssl: { mode: 'preferred' },
  allowPublicKeyRetrieval: false,
  connectTimeoutMs: 30_000,
  connectRetries: 3,
  queryTimeoutMs: 600_000,
  keepAliveMs: 60_000,
  initialStatements: [],
  poolSize: 20,
};
