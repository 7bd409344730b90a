const WRAP_OFF = '\x1b[?7l';
const WRAP_ON = '\x1b[?7h';
const ERASE_BELOW = '\r\x1b[J';

/** Lines that are redrawn in place on a terminal. Elsewhere each picture that differs from the last is appended. */
export class LiveView {
  readonly #stream: NodeJS.WriteStream;
  #height = 0;
  #last = '';

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
  }

  get redraws(): boolean {
    return this.#stream.isTTY === true && process.env.TERM !== 'dumb';
  }

  show(lines: readonly string[]): void {
    const text = lines.map((line) => `${line}\n`).join('');
    if (text === this.#last) return;
    if (this.redraws) this.#redraw(lines);
    else this.#stream.write(this.#last === '' ? text : `\n${text}`);
    this.#last = text;
  }

  /** Takes the lines off a terminal, so that something else can be written. */
  clear(): void {
    if (this.#height > 0) this.#stream.write(this.#erasure());
    this.#height = 0;
    this.#last = '';
  }

  /** The cursor can go back only over lines that neither wrapped nor scrolled out of sight. */
  #redraw(lines: readonly string[]): void {
    const room = Math.max((this.#stream.rows || 24) - 1, 2);
    const shown =
      lines.length > room ? [...lines.slice(0, room - 1), `… ${lines.length - room + 1} more lines`] : lines;
    this.#stream.write(`${this.#erasure()}${WRAP_OFF}${shown.map((line) => `${line}\n`).join('')}${WRAP_ON}`);
    this.#height = shown.length;
  }

  #erasure(): string {
    return this.#height === 0 ? '' : `\x1b[${this.#height}A${ERASE_BELOW}`;
  }
}
