import { testKeyShapes } from '../rows/key-shapes.ts';
import { MYSQL_VERSIONS } from '../support/servers.ts';

for (const server of MYSQL_VERSIONS) testKeyShapes(server, { all: true });
