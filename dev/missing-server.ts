/** This machine has no source for a server. A test that meets this error is left out, except in CI. */
export class MissingServerError extends Error {
  override readonly name = 'MissingServerError';
}
