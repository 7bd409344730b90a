import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { cacheDirectory, isAlive } from './cache.ts';
import { LOOPBACK } from './free-port.ts';
import { startKafka } from './kafka.ts';
import { MissingServerError } from './missing-server.ts';
import { startMysql } from './mysql.ts';
import { ALL_MYSQL_NAMES } from './mysql-names.ts';
import { startRegistry } from './registry.ts';

const GREETING = 'tailrace servers';
export const MISSING_SERVER_STATUS = 501;

interface Member {
  readonly running: boolean;
  remove(): Promise<void>;
}

const STARTERS = new Map<string, () => Promise<Member>>([
  ...ALL_MYSQL_NAMES.map((name) => [name, () => startMysql(name)] as const),
  // It is never restarted, so nothing is gained by fencing it when a busy machine delays its heartbeats.
  ['kafka', () => startKafka({ properties: { 'broker.session.timeout.ms': 300_000 } })],
  ['registry', startRegistry],
]);

export interface Pool {
  url: string;
  close(): Promise<void>;
}

/** Shares servers between processes: `GET /<name>` starts that server at first use and answers with its address. */
export async function startPool(): Promise<Pool> {
  const members = new Map<string, Promise<Member>>();

  function acquire(name: string): Promise<Member> {
    const start = STARTERS.get(name);
    if (!start) throw new Error(`There is no server "${name}". Choose from ${[...STARTERS.keys()].join(', ')}.`);
    const revive = (member: Member): Member | Promise<Member> =>
      member.running ? member : member.remove().then(start);
    const member = members.get(name)?.then(revive, () => start()) ?? start();
    members.set(name, member);
    return member;
  }

  const http = createServer(async (request, response) => {
    const name = request.url?.slice(1);
    try {
      response.end(name ? JSON.stringify(await acquire(name)) : GREETING);
    } catch (error) {
      response
        .writeHead(error instanceof MissingServerError ? MISSING_SERVER_STATUS : 500)
        .end((error as Error).message);
    }
  });
  await once(http.listen(0, LOOPBACK), 'listening');
  return {
    url: `http://${LOOPBACK}:${(http.address() as AddressInfo).port}`,
    async close() {
      http.close().closeAllConnections();
      await Promise.allSettled([...members.values()].map(async (member) => (await member).remove()));
    },
  };
}

/** Where `npm run servers` leaves its pid and address. */
export function poolFile(): string {
  return join(cacheDirectory(), 'pool.json');
}

/** The address of the pool that `npm run servers` keeps, if there is one. */
export async function findPool(): Promise<string | undefined> {
  try {
    const { pid, url } = JSON.parse(await readFile(poolFile(), 'utf8')) as { pid: number; url: string };
    return isAlive(pid) && (await (await fetch(url)).text()) === GREETING ? url : undefined;
  } catch {
    return undefined;
  }
}
