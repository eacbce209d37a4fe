import type { KoineError } from "../../providers/canonical/errors.ts";

type Listener = (reason: KoineError) => void;

/** An AbortController for the hot path, where the real one adds a quarter to the cost of a request. */
export class Cancellation {
  reason: KoineError | undefined;
  #listeners: Listener[] = [];
  #controller: AbortController | undefined;

  cancel(reason: KoineError): void {
    if (this.reason) return;
    this.reason = reason;
    this.#controller?.abort(reason);
    for (const listener of this.#listeners.splice(0)) listener(reason);
  }

  /** Calls the listener on cancellation, at once if that has happened. Returns the way to stop listening. */
  listen(listener: Listener): () => void {
    if (this.reason) listener(this.reason);
    else this.#listeners.push(listener);
    return () => {
      this.#listeners = this.#listeners.filter((other) => other !== listener);
    };
  }

  check(): void {
    if (this.reason) throw this.reason;
  }

  /** For libraries that want a real signal. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.reason) this.#controller.abort(this.reason);
    return this.#controller.signal;
  }

  /** Settles as the work does, or rejects on cancellation without waiting for it. */
  race<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const stop = this.listen(reject);
      work.then(resolve, reject).finally(stop);
    });
  }

  async sleep(ms: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    try {
      await this.race(
        new Promise((resolve) => {
          timer = setTimeout(resolve, ms);
        }),
      );
    } finally {
      clearTimeout(timer);
    }
  }

  /** Runs work under a cancellation of its own, which follows this one and also fires when the time is up. */
  async within<T>(ms: number, timeout: () => KoineError, work: (inner: Cancellation) => Promise<T>): Promise<T> {
    const inner = new Cancellation();
    const stop = this.listen((reason) => inner.cancel(reason));
    const timer = setTimeout(() => inner.cancel(timeout()), ms);
    try {
      return await work(inner);
    } finally {
      clearTimeout(timer);
      stop();
    }
  }
}

/** The client's socket, as far as a producer must mind it. */
export interface Backpressure {
  readonly blocked: boolean;
  whenDrained(resume: () => void): void;
}
