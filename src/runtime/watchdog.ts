const COARSEST_TICK_MS = 250;
const TICKS_PER_TIMEOUT = 10;

/** A limit on silence. It barks each time that it has gone unfed for its whole length. */
export class Watch {
  fed = true;
  dueAt = 0;
  readonly ms: number;
  readonly bark: () => void;
  readonly #watches: Set<Watch>;

  constructor(ms: number, bark: () => void, watches: Set<Watch>) {
    this.ms = ms;
    this.bark = bark;
    this.#watches = watches.add(this);
  }

  feed(): void {
    this.fed = true;
  }

  stop(): void {
    this.#watches.delete(this);
  }
}

/**
 * Every call's timeout and every stream's heartbeat, on one timer. Refreshing a timer of Node's for each delta reads the
 * clock and moves a list entry; feeding a watch sets a flag. A watch is never early, and at most two ticks late.
 */
export class Watchdog {
  readonly #watches = new Set<Watch>();
  #tickMs = COARSEST_TICK_MS;
  #timer: NodeJS.Timeout | undefined;

  watch(ms: number, bark: () => void): Watch {
    const tickMs = Math.min(this.#tickMs, Math.ceil(ms / TICKS_PER_TIMEOUT));
    if (!this.#timer || tickMs < this.#tickMs) {
      clearInterval(this.#timer);
      this.#tickMs = tickMs;
      this.#timer = setInterval(() => this.#tick(), tickMs);
    }
    return new Watch(ms, bark, this.#watches);
  }

  #tick(): void {
    const now = performance.now();
    for (const watch of this.#watches) {
      const silent = !watch.fed && now >= watch.dueAt;
      if (watch.fed || silent) watch.dueAt = now + watch.ms;
      watch.fed = false;
      if (silent) watch.bark();
    }
    if (this.#watches.size) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#tickMs = COARSEST_TICK_MS;
  }
}
