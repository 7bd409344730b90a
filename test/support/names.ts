import { randomBytes, randomInt } from 'node:crypto';

/** A name fit for a database, a topic, a group or a connector. */
export const uniqueName = (prefix = 't') => `${prefix}_${randomBytes(5).toString('hex')}`;

/** A replica id that no test server has. */
export const uniqueServerId = () => randomInt(2 ** 16, 2 ** 31);
