import { useLayoutEffect, useState } from "preact/hooks";

/** State that outlives the components that show it. */
export class Observable {
  readonly #listeners = new Set<() => void>();
  #frame = 0;

  subscribe(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  protected notify(): void {
    for (const listener of this.#listeners) listener();
  }

  /** For changes that come faster than the screen can show them. */
  protected notifyNextFrame(): void {
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => this.notify());
  }
}

/** Renders the component again whenever the source changes. */
export function useObserved(source: Observable): void {
  const [, setVersion] = useState(0);
  useLayoutEffect(() => source.subscribe(() => setVersion((version) => version + 1)), [source]);
}
