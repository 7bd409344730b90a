import type { SkipRequests } from '../capture/skips.ts';
import type { Log } from '../log.ts';
import type { Warnings } from '../warnings.ts';
import type { FirstLogin } from './first-login.ts';
import type { KafkaMemory } from './kafka-memory.ts';
import type { TaskHost } from './task.ts';
import type { TaskSubject } from './task-subject.ts';

/** What a task is started with. It is the same for all its attempts. */
export interface TaskContext extends TaskSubject {
  readonly log: Log;
  readonly warnings: Warnings;
  readonly host: TaskHost;
  readonly kafkaMemory: KafkaMemory;
  readonly skipRequests: SkipRequests;
  readonly firstLogin: FirstLogin;
}
