import { appendFile, copyFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { verifyChecksums } from '../../dev/checksums.ts';
import { scratchDirectory } from '../../dev/child.ts';
import { kafkaJavaArguments } from '../../dev/kafka-jars.ts';

const JAR = 'slf4j-simple-1.7.36.jar';

test('a download is used only under its pinned name and with its pinned bytes', async () => {
  const original = join(dirname((await kafkaJavaArguments()).at(-1)), JAR);
  const directory = scratchDirectory('checksums');
  const [copy, renamed] = [join(directory, JAR), join(directory, 'other.jar')];
  await Promise.all([copyFile(original, copy), copyFile(original, renamed)]);
  await expect(verifyChecksums([copy])).resolves.toBeUndefined();
  await expect(verifyChecksums([copy, renamed])).rejects.toThrow('other.jar');
  await appendFile(copy, 'x');
  await expect(verifyChecksums([copy])).rejects.toThrow(JAR);
});
