import { isEveryday } from './case-files.ts';
import { testCases } from './case-tests.ts';

testCases(isEveryday);
