import { isEveryday } from '../cases/case-files.ts';
import { testCases } from '../cases/case-tests.ts';

testCases((given, server) => !isEveryday(given, server));
