import type { Reporter, TestModule } from 'vitest/node';
import { sourceOf } from '../../dev/mysql-builds.ts';
import { BUILD_NAMES, MARIADB, MYSQL } from '../../dev/mysql-names.ts';
import { inThisRun } from './servers.ts';

const reasonOf = (task) => task.meta().leftOutBecause ?? (task.parent && reasonOf(task.parent));

function serverLine(name) {
  if (inThisRun(name).length === 0) return 'not used unless TAILRACE_EXTRA_SERVERS names it';
  return `${sourceOf(name)}${name === MYSQL || name === MARIADB ? ' (default)' : ''}`;
}

/** Ends a run by saying which servers it had, and which tests were left out for want of one. */
export default class ServersReporter implements Reporter {
  onTestRunEnd(modules: readonly TestModule[]) {
    const leftOut = new Map<string, string[]>();
    for (const test of modules.flatMap((module) => [...module.children.allTests()])) {
      const reason = reasonOf(test);
      const title = `${test.module.relativeModuleId} > ${test.fullName}`;
      if (reason) leftOut.set(reason, [...(leftOut.get(reason) ?? []), title]);
    }
    const lines = [];
    for (const [reason, titles] of leftOut) lines.push(`Left out: ${reason}`, ...titles.map((it) => `  ${it}`), '');
    lines.push('Servers:', ...BUILD_NAMES.map((name) => `  ${name.padEnd(15)}${serverLine(name)}`));
    const count = [...leftOut.values()].flat().length;
    lines.push(`Tests left out for want of a server: ${count === 0 ? 'none' : `${count}, listed above`}.`, '');
    console.log(lines.join('\n'));
  }
}
