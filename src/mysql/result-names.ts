export interface ResultCommand {
  on(event: 'fields', listener: (fields: { name: string }[] | undefined) => void): unknown;
}

/**
 * The driver makes each row an object, and drops the connection if a column is named like one of an object's own hooks,
 * such as `__proto__`. Nothing here reads a user's column by its name, so such a column is given another.
 */
export function allowAnyColumnName(command: ResultCommand | undefined): void {
  command?.on('fields', (fields = []) => {
    for (const field of fields) if (field.name in Object.prototype) field.name = `column ${field.name}`;
  });
}
