import { fetchReports, healthOf } from '../status/connector-report.ts';
import { listLines, NO_CONNECTORS } from '../status/status-lines.ts';
import { paletteFor } from '../terminal/palette.ts';
import { jsonLine } from '../terminal/text.ts';
import { WorkerClient } from '../worker-client.ts';
import type { WorkerOptions } from '../worker-options.ts';

export async function list(options: WorkerOptions): Promise<void> {
  const reports = await fetchReports(await WorkerClient.open(options), []);
  const { stdout, stderr } = process;
  if (options.json) {
    const summaries = reports.map((report) => {
      const { name, state, worker_id, progress } = report;
      return {
        name,
        state,
        phase: progress?.capture?.phase ?? null,
        lag_ms: healthOf(report).lagMs ?? null,
        worker_id,
      };
    });
    stdout.write(jsonLine(summaries));
  } else if (reports.length === 0) stderr.write(`${NO_CONNECTORS}\n`);
  else stdout.write(`${listLines(reports, paletteFor(stdout)).join('\n')}\n`);
}
