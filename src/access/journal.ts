import { randomUUID } from "node:crypto";
import type { Change, Claim, Hold, Store } from "../store/store.ts";

/** A lease lapses this long after its process last renewed it, so what a dead process held comes free. */
export const LEASE_MS = 20_000;
const RENEW_MS = 5000;

/** This process's writes to a store: it keeps its leases alive, and loses no change to an outage. */
export class Journal {
  readonly store: Store;
  readonly #leases = new Set<Hold>();
  readonly #backlog = new Set<Change>();
  readonly #renewer = setInterval(() => void this.#renew(), RENEW_MS).unref();
  #catchingUp: Promise<void> | undefined;

  constructor(store: Store) {
    this.store = store;
  }

  /** How many changes wait for the store to come back. */
  get backlog(): number {
    return this.#backlog.size;
  }

  get isBehind(): boolean {
    return this.#backlog.size > 0;
  }

  /** What was spent or released during an outage must count before anything more is granted. */
  async claim(claims: Claim[]): ReturnType<Store["claim"]> {
    if (this.isBehind) await this.catchUp();
    return this.store.claim(claims);
  }

  keepAlive(lease: Hold): void {
    this.#leases.add(lease);
  }

  /** Never rejects: a change that the store cannot take now waits for `catchUp`. */
  async write(content: Omit<Change, "id" | "release"> & { release?: Hold[] }): Promise<void> {
    for (const lease of content.release ?? []) this.#leases.delete(lease);
    const change = { id: randomUUID(), ...content };
    try {
      await this.store.apply(change);
    } catch {
      this.#backlog.add(change);
    }
  }

  /** Rejects if the store is still down. */
  catchUp(): Promise<void> {
    this.#catchingUp ??= this.#replay().finally(() => {
      this.#catchingUp = undefined;
    });
    return this.#catchingUp;
  }

  close(): void {
    clearInterval(this.#renewer);
  }

  async #replay(): Promise<void> {
    for (const change of this.#backlog) {
      await this.store.apply(change);
      this.#backlog.delete(change);
    }
  }

  async #renew(): Promise<void> {
    // A missed renewal is not kept for later, when it could bring back a lease that has been released.
    if (this.#leases.size) await this.store.apply({ id: randomUUID(), hold: [...this.#leases] }).catch(() => {});
  }
}
