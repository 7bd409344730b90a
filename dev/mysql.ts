import { cp, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from './cache.ts';
import { Child, scratchDirectory } from './child.ts';
import { startInContainer } from './docker.ts';
import { freePort, LOOPBACK } from './free-port.ts';
import { ACCOUNTS_SCRIPT, ADMIN, CAPTURE, type Login } from './mysql-accounts.ts';
import { fetchMysql, type MysqlBuild } from './mysql-builds.ts';
import { type BuildName, buildOf, hasGtidMode, type MysqlName } from './mysql-names.ts';
import { LocalServer, type Server, withControls } from './server.ts';

export type { MysqlName };

export interface MysqlAddress {
  name: MysqlName;
  flavor: 'mysql' | 'mariadb';
  host: string;
  port: number;
  serverId: number;
  admin: Login;
  /** Has only SELECT, SHOW DATABASES, REPLICATION SLAVE and REPLICATION CLIENT. */
  capture: Login;
}

export interface MysqlOptions {
  /** More mysqld flags. They come last, so they override ours. The array is read again at each start. */
  flags?: string[];
  /** Its port by default, which no other server has. */
  serverId?: number;
  binlog?: boolean;
}

export type MysqlServer = MysqlAddress & Server;

const GTID_FLAGS = ['--gtid-mode=ON', '--enforce-gtid-consistency=ON'];

const THRIFTY_FLAGS = [
  '--performance-schema=OFF',
  '--innodb-flush-log-at-trx-commit=2',
  '--innodb-doublewrite=0',
  '--innodb-use-native-aio=0',
  '--sync-binlog=0',
  '--skip-name-resolve',
  '--max-connections=1000',
  '--max-allowed-packet=256M',
];

function localServer(build: MysqlBuild, directory: string, port: number, flags: () => string[]): LocalServer {
  const placeFlags = [
    `--datadir=${join(directory, 'data')}`,
    `--tmpdir=${directory}`,
    `--socket=${join(directory, 'socket')}`,
    `--pid-file=${join(directory, 'pid')}`,
    `--bind-address=${LOOPBACK}`,
    `--port=${port}`,
  ];
  return new LocalServer({
    name: build.executable,
    directory,
    spawn: () => new Child(build.executable, [...build.flags, ...placeFlags, ...flags()], { env: build.env }),
    isReady: (child) => child.log().includes('ready for connections'),
  });
}

/** A data directory with the accounts in it and nothing in its binlog. Copying it is far faster than initialising. */
function initialData(name: BuildName, build: MysqlBuild): Promise<string> {
  return cached(`${build.id}-initial-data`, async (target) => {
    const directory = scratchDirectory(name);
    const data = join(directory, 'data');
    const script = join(directory, 'accounts.sql');
    await build.initialise(data);
    await writeFile(script, ACCOUNTS_SCRIPT);
    const flags = [...THRIFTY_FLAGS, '--skip-log-bin', `--init-file=${script}`];
    const server = localServer(build, directory, await freePort(), () => flags);
    await server.start();
    await server.stop();
    // Each copy must make up its own server UUID.
    await rm(join(data, 'auto.cnf'), { force: true });
    await cp(data, target, { recursive: true });
    await server.remove();
  });
}

async function startLocal(name: BuildName, port: number, flags: () => string[]): Promise<Server> {
  const build = await fetchMysql(name);
  const directory = scratchDirectory(name);
  await cp(await initialData(name, build), join(directory, 'data'), { recursive: true });
  const server = localServer(build, directory, port, flags);
  await server.start();
  return server;
}

function startContainer(name: BuildName, port: number, flags: () => string[]): Promise<Server | undefined> {
  const executable = name.startsWith('mariadb') ? 'mariadbd' : 'mysqld';
  return startInContainer({
    image: name.replace('-', ':'),
    port,
    command: () => ['docker-entrypoint.sh', executable, `--port=${port}`, ...flags()],
    env: { MYSQL_ALLOW_EMPTY_PASSWORD: '1', MYSQL_ROOT_HOST: 'localhost', MYSQL_INITDB_SKIP_TZINFO: '1' },
    files: [{ content: ACCOUNTS_SCRIPT, target: '/docker-entrypoint-initdb.d/accounts.sql' }],
    // The image first runs a server with no port, to set up the accounts.
    readyLine: new RegExp(`socket: .* port: ${port}\\b`),
  });
}

/** Starts a server of one's own, with a row-format binlog. */
export async function startMysql(name: MysqlName, options: MysqlOptions = {}): Promise<MysqlServer> {
  const port = await freePort();
  const { serverId = port, binlog = true } = options;
  const build = buildOf(name);
  const binlogFlags = ['--log-bin=mysql-bin', '--binlog-format=ROW', '--log-slave-updates'];
  if (hasGtidMode(name)) binlogFlags.push(...GTID_FLAGS);
  const flags = (): string[] => [
    ...THRIFTY_FLAGS,
    `--server-id=${serverId}`,
    ...(binlog ? binlogFlags : ['--skip-log-bin']),
    ...(options.flags ?? []),
  ];
  const server = (await startContainer(build, port, flags)) ?? (await startLocal(build, port, flags));
  const flavor = name.startsWith('mariadb') ? 'mariadb' : 'mysql';
  return withControls({ name, flavor, host: LOOPBACK, port, serverId, admin: ADMIN, capture: CAPTURE }, server);
}
