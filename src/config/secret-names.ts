/** `${provider:key}` or `${provider:path:key}`. */
export const PLACEHOLDER = /\$\{([\w.-]{1,64}):(?:([^}:$]{0,1024}):)?([^}$]{0,1024})\}/g;

/** The password in `scheme://user:password@host`, after the part that is kept. */
export const URL_PASSWORD = /(:\/\/[^\s:/@]{0,256}:)[^\s/]{1,1024}(?=@)/g;

/** By name rather than by declaration, so that it also covers options with no meaning here, and other connectors'. */
const SECRET_NAME =
  /(?:password|passwd|pwd|passphrase|secret|tokens?|credentials|jaas\.config|user\.info|auth\.basic\.users|(?:keystore|private|secret|api|access)[._]?key|license)$/i;

export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name.trim());
}

export function holdsSecret(name: string, value: string): boolean {
  return isSecretName(name) || value.search(URL_PASSWORD) >= 0;
}
