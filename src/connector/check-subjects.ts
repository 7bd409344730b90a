/** The `subject` of the warnings that each of the two repeated checks raises. */
export const SETTINGS_CHECK = 'server check';
export const TABLE_CHECK = 'table check';
