import type { BuildName } from './mysql-builds.ts';

export interface Login {
  user: string;
  password: string;
}

export const ADMIN: Login = { user: 'admin', password: 'admin-pw-5e1f' };
export const CAPTURE: Login = { user: 'capture', password: 'capture-pw-9c4d' };

/** One statement a line, as `--init-file` wants them. */
export function accountsScript(build: BuildName): string {
  // The capture user keeps MySQL 8's default plugin, whose first login needs TLS; the admin should just connect.
  const plugin = build === 'mysql-8.0' ? 'WITH mysql_native_password ' : '';
  return [
    'SET sql_log_bin = 0;',
    `CREATE USER '${ADMIN.user}'@'%' IDENTIFIED ${plugin}BY '${ADMIN.password}';`,
    `GRANT ALL ON *.* TO '${ADMIN.user}'@'%' WITH GRANT OPTION;`,
    `CREATE USER '${CAPTURE.user}'@'%' IDENTIFIED BY '${CAPTURE.password}';`,
    `GRANT SELECT, SHOW DATABASES, REPLICATION SLAVE, REPLICATION CLIENT ON *.* TO '${CAPTURE.user}'@'%';`,
    '',
  ].join('\n');
}
