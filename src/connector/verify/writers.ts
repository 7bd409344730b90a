import type { KafkaRecord } from '../../kafka/kafka-record.ts';

const RUN_HEADER = '__debezium.context.runId';
/** For each partition. A writer that comes back after so many others is not recognised. */
const MOST_WRITERS = 10_000;

export function runOf({ headers }: KafkaRecord): Buffer | undefined {
  return headers.findLast(({ key }) => key === RUN_HEADER)?.value ?? undefined;
}

/** What stands for the writer of a record: a run's id, or a producer id. */
export type Writer = string | number;

interface Stint {
  readonly writer: Writer;
  /** The time of its last record. */
  lastAt: number;
}

/**
 * Finds the writers of a topic that were alive at the same time. One connector's writers follow each other, so one that
 * comes back after another, in the same partition, shows a second connector.
 */
export class Writers {
  /** The time of the last record that lies between two of another writer's. */
  overlapAt: number | undefined;
  /** For each partition, in the order of their last records. */
  readonly #stints = new Map<number, Stint[]>();
  readonly #rivals = new Map<Writer, Set<Writer>>();

  /** Call it for each record, in the order of its partition. */
  note(writer: Writer, partition: number, timestamp: number): void {
    const stints = this.#stints.get(partition) ?? [];
    const latest = stints.at(-1);
    if (latest?.writer === writer) {
      latest.lastAt = timestamp;
      return;
    }
    const earlier = stints.findLastIndex((stint) => stint.writer === writer);
    if (earlier >= 0) {
      for (const between of stints.slice(earlier + 1)) {
        this.#addRivals(writer, between.writer);
        this.overlapAt = Math.max(this.overlapAt ?? 0, between.lastAt);
      }
    }
    if (earlier >= 0 || stints.length === MOST_WRITERS) stints.splice(Math.max(earlier, 0), 1);
    stints.push({ writer, lastAt: timestamp });
    this.#stints.set(partition, stints);
  }

  /** The task's own writer is alive now, after every record. `hasTwin`: so is another connector, which may be any of the others. */
  end(own: Writer, hasTwin: boolean): void {
    for (const [partition, stints] of this.#stints) {
      if (hasTwin) for (const { writer } of stints) if (writer !== own) this.#addRivals(own, writer);
      this.note(own, partition, 0);
    }
  }

  get hasRivals(): boolean {
    return this.#rivals.size > 0;
  }

  areRivals(a: Writer, b: Writer): boolean {
    return (this.#rivals.get(a)?.has(b) || this.#rivals.get(b)?.has(a)) ?? false;
  }

  #addRivals(a: Writer, b: Writer): void {
    this.#rivals.set(a, (this.#rivals.get(a) ?? new Set()).add(b));
  }
}
