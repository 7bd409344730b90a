const SMALLEST_POWER = 9;
const LARGEST_POOLED_POWER = 20;
const IDLE_MS = 5000;

const powerFor = (size: number): number => Math.max(SMALLEST_POWER, 32 - Math.clz32(size - 1));

/** Lends buffers in powers of two, and lets go of the sizes that were not asked for in some seconds. */
export class BufferPool {
  /** The capacity of the buffers that are out. */
  lentBytes = 0;
  readonly #maxSpareBytes: number;
  #spare: Buffer[][] = [];
  #spareBytes = 0;
  #idleTimer: NodeJS.Timeout | undefined;
  /** A bit for each power asked for since the last check. */
  #usedPowers = 0;

  constructor(maxSpareBytes: number) {
    this.#maxSpareBytes = maxSpareBytes;
  }

  take(size: number): Buffer {
    const power = powerFor(size);
    const spare = this.#spare[power]?.pop();
    const buffer = spare ?? Buffer.allocUnsafeSlow(power > LARGEST_POOLED_POWER ? size : 2 ** power);
    if (spare) this.#spareBytes -= spare.length;
    this.lentBytes += buffer.length;
    this.#usedPowers |= 1 << power;
    return buffer;
  }

  give(buffer: Buffer): void {
    this.lentBytes -= buffer.length;
    const power = powerFor(buffer.length);
    if (power > LARGEST_POOLED_POWER || this.#spareBytes + buffer.length > this.#maxSpareBytes) return;
    this.#spare[power] ??= [];
    this.#spare[power].push(buffer);
    this.#spareBytes += buffer.length;
    this.#idleTimer ??= setInterval(() => this.#checkIdle(), IDLE_MS).unref();
  }

  clear(): void {
    clearInterval(this.#idleTimer);
    this.#idleTimer = undefined;
    this.#spare = [];
    this.#spareBytes = 0;
  }

  #checkIdle(): void {
    this.#spare.forEach((buffers, power) => {
      if ((this.#usedPowers & (1 << power)) === 0) this.#spareBytes -= buffers.splice(0).length * 2 ** power;
    });
    this.#usedPowers = 0;
    if (this.#spareBytes === 0) this.clear();
  }
}
