import { waitFor } from '../support/wait-for.ts';

export const HOUR_MS = 3_600_000;
/** Far more than a busy machine adds, and far less than an hour. */
export const SLACK_MS = 300_000;

export const isAboutAnHour = (ms) => ms > HOUR_MS - 5000 && ms < HOUR_MS + SLACK_MS;

/** A connector's health figures, as a worker serves them. */
export function figuresOf({ rest }, name) {
  let last;
  const read = async () => {
    last = (await rest.get(`/tailrace/connectors/${name}/progress`)).body;
    return last.health ?? {};
  };
  return {
    read,
    /** Waits until the figures satisfy `holds`, and returns them. */
    until: (holds) =>
      waitFor(() => read().then((figures) => holds(figures) && figures), {
        what: () => `${holds}; the last answer was ${JSON.stringify(last)}`,
        timeoutMs: 60_000,
      }),
    /** The value of a metric whose only label is the connector; undefined if there is no such sample. */
    async metric(metric) {
      const lines = (await rest.get('/metrics')).text.split('\n');
      const line = lines.find((it) => it.startsWith(`${metric}{connector="${name}"} `));
      return line && Number(line.split(' ')[1]);
    },
  };
}

/** Statements that commit `sql` as if the server's clock were an hour slow. */
export function anHourAgo({ name }, sql) {
  const hasCommitTimes = /^mysql-[89]/.test(name);
  return [
    'SET TIMESTAMP = UNIX_TIMESTAMP() - 3600',
    ...(hasCommitTimes ? ['SET original_commit_timestamp = UNIX_TIMESTAMP() * 1000000'] : []),
    sql,
    'SET TIMESTAMP = DEFAULT',
    ...(hasCommitTimes ? ['SET original_commit_timestamp = DEFAULT'] : []),
  ].join('; ');
}
