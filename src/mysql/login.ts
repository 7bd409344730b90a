import { connect, type Socket } from 'node:net';
import { createSecureContext } from 'node:tls';
import mysql, { type Connection as DriverConnection, type SslOptions } from 'mysql2';
import type { ConnectionSettings, SslSettings } from './connection-settings.ts';
import type { DriverFailure } from './driver-error.ts';

export interface Login {
  readonly raw: DriverConnection;
  /** The TCP socket, below any TLS. */
  readonly socket: Socket;
}

/** The server's greatest `max_allowed_packet`, and a margin for headers. */
const MAX_PACKET_BYTES = 2 ** 30 + 2 ** 16;
const NO_USABLE_PROTOCOL = /unsupported protocol|protocol version|wrong version|handshake failure|key too small/i;
/** What OpenSSL says when it is sent plain text. */
const NOT_TLS = /wrong version number|packet length too long/i;
/** The least `connect_timeout` that a server takes is 2 s. This leaves a margin. */
const SLOW_LOGIN_MS = 1500;

/** Connects and authenticates. Rejects with the driver's own errors. */
export async function login(settings: ConnectionSettings, signal: AbortSignal | undefined): Promise<Login> {
  if (settings.ssl.mode === 'disabled') return attempt(settings, undefined, signal);
  let greeting = '';
  const begunAt = performance.now();
  try {
    return await attempt(settings, tlsOptions(settings.ssl), signal, (bytes) => {
      greeting = bytes.toString('latin1', 5, 16);
    });
  } catch (error) {
    const failure = error as DriverFailure;
    if (settings.ssl.mode === 'preferred' && lacksTls(failure, greeting)) return attempt(settings, undefined, signal);
    if (!wasGivenUp(failure, greeting, performance.now() - begunAt)) throw error;
    const message = 'the server ended the login before TLS had begun, as it does once its connect_timeout has passed';
    throw Object.assign(new Error(message), { code: 'PROTOCOL_CONNECTION_LOST', fatal: true });
  }
}

/** Such a server sends its error in plain text. An old one does so too, but at once, if it cannot speak our TLS. */
function wasGivenUp(failure: DriverFailure, serverVersion: string, tookMs: number): boolean {
  if (failure.code !== 'HANDSHAKE_SSL_ERROR' || !NOT_TLS.test(failure.message ?? '')) return false;
  return !serverVersion.startsWith('5.') || tookMs >= SLOW_LOGIN_MS;
}

/** Servers built on yaSSL (MySQL 5, MariaDB before 10.4) often stop at TLS 1.1, and hang up on a newer greeting. */
function lacksTls(failure: DriverFailure, serverVersion: string): boolean {
  if (failure.code === 'HANDSHAKE_NO_SSL_SUPPORT') return true;
  if (failure.code !== 'HANDSHAKE_SSL_ERROR' || !serverVersion.startsWith('5.')) return false;
  return NO_USABLE_PROTOCOL.test(failure.message ?? '') || /^5\.[1-7]\.(?!5-)/.test(serverVersion);
}

function tlsOptions({ mode, ca, cert, key }: SslSettings): SslOptions {
  const material = { ca, cert, key };
  try {
    if (cert !== undefined || key !== undefined) createSecureContext(material);
  } catch (error) {
    const message = `the client certificate or key cannot be used (${(error as Error).message})`;
    throw Object.assign(new Error(message), { code: 'TLS_MATERIAL' });
  }
  return {
    ...material,
    rejectUnauthorized: mode === 'verify_ca' || mode === 'verify_identity',
    verifyIdentity: mode === 'verify_identity',
  };
}

function attempt(
  settings: ConnectionSettings,
  ssl: SslOptions | undefined,
  signal: AbortSignal | undefined,
  onGreeting?: (bytes: Buffer) => void,
): Promise<Login> {
  signal?.throwIfAborted();
  const { host, port, keepAliveMs, connectTimeoutMs: timeoutMs } = settings;
  const socket = connect({ host, port, noDelay: true, keepAlive: keepAliveMs > 0, keepAliveInitialDelay: keepAliveMs });
  // The driver gives TLS no name for an IP address, and Node would then check the certificate against "localhost".
  Object.assign(socket, { _host: host });
  if (onGreeting !== undefined) socket.once('data', onGreeting);
  const raw = mysql.createConnection({
    stream: socket,
    host,
    port,
    user: settings.user,
    password: settings.password,
    ...(ssl === undefined ? {} : { ssl }),
    allowPublicKeyRetrieval: settings.allowPublicKeyRetrieval,
    // The driver's own limit does not cover the whole login.
    connectTimeout: 0,
    maxAllowedPacket: MAX_PACKET_BYTES,
    charset: 'UTF8MB4_GENERAL_CI',
    flags: ['-LOCAL_FILES', '-IGNORE_SPACE'],
    connectAttributes: { program_name: 'tailrace' },
    supportBigNumbers: true,
    dateStrings: true,
    jsonStrings: true,
    trace: false,
  });
  // The driver would print a line of its own among the log's, when a server ends a login that has taken too long.
  Object.assign(raw, { _warnPacketsOutOfOrder: () => {} });
  return new Promise((resolve, reject) => {
    const abort = (): void => fail(signal?.reason);
    const timeOut = (): void =>
      fail(
        Object.assign(new Error(`connect ETIMEDOUT: no login within ${timeoutMs} ms`), {
          code: 'ETIMEDOUT',
          fatal: true,
        }),
      );
    const timer = timeoutMs > 0 ? setTimeout(timeOut, Math.min(timeoutMs, 2 ** 31 - 1)) : undefined;
    const leave = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    };
    const fail = (error: unknown): void => {
      leave();
      raw.destroy();
      socket.destroy();
      reject(error);
    };
    signal?.addEventListener('abort', abort);
    // This listener stays for good: an 'error' event that nobody hears would end the process.
    raw.on('error', fail);
    raw.once('connect', () => {
      leave();
      resolve({ raw, socket });
    });
  });
}
