import { MARIADB, MYSQL } from '../support/servers.ts';
import { testKeyShapes } from './key-shapes.ts';

for (const server of [MYSQL, MARIADB]) testKeyShapes(server);
