export interface Login {
  user: string;
  password: string;
}

export const ADMIN: Login = { user: 'admin', password: 'admin-pw-5e1f' };
export const CAPTURE: Login = { user: 'capture', password: 'capture-pw-9c4d' };

/** One statement a line, as `--init-file` wants them. */
export const ACCOUNTS_SCRIPT = [
  'SET sql_log_bin = 0;',
  `CREATE USER '${ADMIN.user}'@'%' IDENTIFIED BY '${ADMIN.password}';`,
  `GRANT ALL ON *.* TO '${ADMIN.user}'@'%' WITH GRANT OPTION;`,
  `CREATE USER '${CAPTURE.user}'@'%' IDENTIFIED BY '${CAPTURE.password}';`,
  `GRANT SELECT, SHOW DATABASES, REPLICATION SLAVE, REPLICATION CLIENT ON *.* TO '${CAPTURE.user}'@'%';`,
  '',
].join('\n');

/** The driver's options for the admin. From MySQL 8 on, a first login without TLS needs the server's public key. */
export function adminOptions({ host, port, admin }: { host: string; port: number; admin: Login }) {
  return { host, port, ...admin, allowPublicKeyRetrieval: true };
}
