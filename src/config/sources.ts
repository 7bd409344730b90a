/** Options as Connect stores and serves them: text by name. */
export type RawConfig = Readonly<Record<string, string>>;

export type Environment = Readonly<Record<string, string | undefined>>;

/** The file system, as far as configs need it. */
export interface Files {
  /** Rejects unless `path` is a regular file of a few megabytes at most. */
  read(path: string): Promise<Buffer>;
  /** The absolute path, with every symbolic link followed. */
  realPath(path: string): Promise<string>;
}
