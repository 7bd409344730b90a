import { ConnectionPool } from '../../src/mysql/connection-pool.ts';
import { cleanUp } from '../support/cleanup.ts';
import { DEFAULT_CONNECTION_SETTINGS } from '../support/connection-settings.ts';

/** For the user with only the four grants. */
export function settingsFor({ host, port, capture }, overrides = {}) {
  return { ...DEFAULT_CONNECTION_SETTINGS, host, port, ...capture, connectRetries: 0, ...overrides };
}

export function poolFor(server, overrides = {}) {
  const pool = new ConnectionPool(settingsFor(server, overrides));
  cleanUp(() => pool.close());
  return pool;
}

/** The error that `promise` must reject with. */
export function failureOf(promise) {
  return promise.then(
    () => Promise.reject(new Error('It should have failed')),
    (error) => error,
  );
}
