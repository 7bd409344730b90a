import { TailraceError } from '../../errors.ts';
import type { TaskSubject } from '../task-subject.ts';

/**
 * The worker checked the topic at its start, but it may have been deleted or changed since. A missing one is made anew
 * and empty, so that an offset that needs it is refused, and each way out has somewhere to write.
 */
export async function requireStateTopic({ kafka, worker }: TaskSubject): Promise<void> {
  const { name, ...spec } = worker.topics.state;
  const description = await kafka.describeTopic(name);
  if (description === undefined) await kafka.createTopic(name, spec);
  const policy = description?.configs['cleanup.policy'];
  if (!policy?.includes('delete')) return;
  throw new TailraceError(
    'StorageTopicError',
    `topic "${name}" (state.storage.topic) has cleanup.policy=${policy}, so Kafka would delete what the task stores there.`,
    {
      remedy: `Run kafka-configs.sh --alter --topic ${name} --add-config cleanup.policy=compact, and restart the task.`,
    },
  );
}
