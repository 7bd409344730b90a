import { daemonForFile } from '../support/connector.ts';
import { MYSQL } from '../support/servers.ts';
import { testUnloggedChanges } from './unlogged-changes.ts';

testUnloggedChanges(daemonForFile(), MYSQL);
