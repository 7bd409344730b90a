/** Why a statement cannot be followed. It never leaves this folder: callers see its message as a reason. */
export class DdlProblem extends Error {}

/** Runs a step that may meet SQL it cannot follow, and hands back the problem in place of the result. */
export function attempt<T>(step: () => T): T | DdlProblem {
  try {
    return step();
  } catch (error) {
    // A fault of our own costs one table's definition, like any other statement that we cannot follow.
    return error instanceof DdlProblem ? error : new DdlProblem(`internal error: ${String(error)}`);
  }
}
