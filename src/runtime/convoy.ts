/**
 * Lets the requests that arrived in one turn of the event loop go on together. Promise callbacks run in order, so those
 * requests then pass each `await` in step, and each piece of code runs for all of them while the CPU still has it in cache.
 * Under load that saves a fifth of the CPU time. A lone request does not wait.
 */
export class Convoy {
  readonly #isAlone: () => boolean;
  #departure: Promise<void> | undefined;

  constructor(isAlone: () => boolean) {
    this.#isAlone = isAlone;
  }

  join(): Promise<void> | undefined {
    if (this.#isAlone()) return undefined;
    this.#departure ??= new Promise((depart) => {
      setImmediate(() => {
        this.#departure = undefined;
        depart();
      });
    });
    return this.#departure;
  }
}
