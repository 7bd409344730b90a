import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from './cache.ts';
import { Child, run, scratchDirectory } from './child.ts';
import { mavenFile } from './downloads.ts';
import { freePort, LOOPBACK } from './free-port.ts';
import { THRIFTY_JVM } from './kafka-jars.ts';
import { LocalServer, type Server, withControls } from './server.ts';
import { requireSystem } from './system-packages.ts';

export const APICURIO_VERSION = '2.3.1.Final';

export interface RegistryAddress {
  /** The root of its Confluent-compatible API. */
  url: string;
}

async function createLocal(port: number): Promise<Server> {
  await requireSystem('java');
  const home = await cached(`apicurio-${APICURIO_VERSION}`, async (directory) => {
    const archive = await mavenFile(`io.apicurio:apicurio-registry-app:${APICURIO_VERSION}:tar.gz:all`);
    await run('tar', ['-xzf', archive, '--no-same-owner', '-C', directory]);
  });
  const runner = (await readdir(home, { recursive: true })).find((name) => name.endsWith('-runner.jar'))!;
  const args = [`-Dquarkus.http.host=${LOOPBACK}`, `-Dquarkus.http.port=${port}`, '-jar', join(home, runner)];
  const directory = scratchDirectory('registry');
  return new LocalServer({
    name: 'The schema registry',
    directory,
    spawn: () => new Child('java', [...THRIFTY_JVM, ...args], { cwd: directory }),
    isReady: (child) => child.log().includes('Listening on'),
  });
}

/** The first registration creates the registry's counters. Two at once lock each other out, and one fails. */
async function registerFirstSchema(url: string): Promise<void> {
  const response = await fetch(`${url}/subjects/first/versions`, {
    method: 'POST',
    headers: { 'Content-Type': 'application/vnd.schemaregistry.v1+json' },
    body: JSON.stringify({ schema: JSON.stringify({ type: 'record', name: 'First', fields: [] }) }),
  });
  if (!response.ok) throw new Error(`The schema registry refused its first schema: ${await response.text()}`);
}

/** Starts an Apicurio registry. It keeps its schemas in memory, so a restart empties it. */
export async function startRegistry(): Promise<RegistryAddress & Server> {
  const port = await freePort();
  const server = await createLocal(port);
  await server.start();
  const url = `http://${LOOPBACK}:${port}/apis/ccompat/v6`;
  await registerFirstSchema(url);
  return withControls({ url }, server);
}
