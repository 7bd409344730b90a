import { copyFile, cp, readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { cached } from '../dev/cache.ts';
import { scratchDirectory } from '../dev/child.ts';
import { DEBEZIUM_VERSION, debeziumPlugins } from '../dev/connect.ts';
import { mavenFile, mavenJars } from '../dev/downloads.ts';
import { APICURIO_VERSION } from '../dev/registry.ts';

const CONVERTER_JAR = /^(apicurio-|avro-|commons-compress)/;

/** A plugin path with Debezium and Apicurio's Avro converter. Confluent's converter is not in Maven's central repository. */
export async function debeziumWithAvro(): Promise<string> {
  const plain = await debeziumPlugins();
  return cached(`debezium-${DEBEZIUM_VERSION}-avro-${APICURIO_VERSION}`, async (directory) => {
    await cp(plain, directory, { recursive: true });
    const jars = scratchDirectory('avro');
    await mavenJars([`io.apicurio:apicurio-registry-serdes-avro-serde:${APICURIO_VERSION}`], jars);
    const files = (await readdir(jars)).filter((jar) => CONVERTER_JAR.test(jar)).map((jar) => join(jars, jar));
    // Alone, since its JSON Schema half depends on a library that is not there either.
    files.push(await mavenFile(`io.apicurio:apicurio-registry-utils-converter:${APICURIO_VERSION}`));
    for (const file of files) await copyFile(file, join(directory, 'debezium', basename(file)));
  });
}
