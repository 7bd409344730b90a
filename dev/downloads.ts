import { readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { exclusively } from './cache.ts';
import { verifyChecksums } from './checksums.ts';
import { run, scratchDirectory } from './child.ts';
import { requireSystem } from './system-packages.ts';

async function maven(args: string[], cwd: string): Promise<void> {
  await requireSystem('java', 'maven');
  const env = { MAVEN_OPTS: `-XX:TieredStopAtLevel=1 ${process.env.MAVEN_OPTS ?? ''}` };
  // Maven's local repository is not safe for two runs at once.
  await exclusively('maven', () => run('mvn', ['-q', '-B', ...args], { cwd, env }));
}

async function filesIn(directory: string): Promise<string[]> {
  return (await readdir(directory)).map((name) => join(directory, name));
}

async function verifiedFileIn(directory: string): Promise<string> {
  const files = await filesIn(directory);
  await verifyChecksums(files);
  return files[0]!;
}

/** Fetches one Maven artifact and returns its path. */
export async function mavenFile(artifact: string): Promise<string> {
  const directory = scratchDirectory('maven');
  await maven(['dependency:copy', `-Dartifact=${artifact}`, `-DoutputDirectory=${directory}`], directory);
  return verifiedFileIn(directory);
}

/** Fetches `group:artifact:version` jars and all they need at run time into `target`, keeping those that are `wanted`. */
export async function mavenJars(artifacts: string[], target: string, wanted = /./): Promise<void> {
  const dependencies = artifacts.map((artifact) => {
    const [group, name, version] = artifact.split(':');
    return `<dependency><groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version></dependency>`;
  });
  const project = scratchDirectory('maven');
  await writeFile(
    join(project, 'pom.xml'),
    `<project><modelVersion>4.0.0</modelVersion>
      <groupId>tailrace</groupId><artifactId>servers</artifactId><version>1</version>
      <dependencies>${dependencies.join('')}</dependencies>
    </project>`,
  );
  await maven(['dependency:copy-dependencies', '-DincludeScope=runtime', `-DoutputDirectory=${target}`], project);
  for (const jar of await readdir(target)) {
    if (!wanted.test(jar)) await rm(join(target, jar));
  }
  await verifyChecksums(await filesIn(target));
}

/** Fetches an npm package without installing it, and returns the path of its tarball. */
export async function npmTarball(specifier: string): Promise<string> {
  const directory = scratchDirectory('npm');
  await run('npm', ['pack', '--silent', specifier], { cwd: directory });
  return verifiedFileIn(directory);
}
