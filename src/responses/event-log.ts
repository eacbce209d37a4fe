import { DAY_MS } from "../access/budget.ts";
import type { Channel } from "../api/channel.ts";
import type { Archive } from "./archive.ts";

const FLUSH_MS = 25;

/** A background run's stream, written to the store so that any replica can serve it. An event's place is its sequence number. */
export class EventLog implements Channel {
  readonly blocked = false;
  readonly #archive: Archive;
  readonly #name: string;
  #unwritten: string[] = [];
  #written = 0;
  #inDoubt = false;
  #timer: NodeJS.Timeout | undefined;
  #flushing = Promise.resolve();

  constructor(archive: Archive, responseId: string) {
    this.#archive = archive;
    this.#name = archive.name("events", responseId);
  }

  whenDrained(resume: () => void): void {
    resume();
  }

  write(event: string): void {
    this.#unwritten.push(event);
    this.#timer ??= setTimeout(() => void this.flush(), FLUSH_MS);
  }

  /** Events that the store cannot take wait for the next flush. */
  flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#flushing = this.#flushing
      .then(() => this.#append())
      .catch(() => {
        this.#inDoubt = true;
      });
    return this.#flushing;
  }

  async #append(): Promise<void> {
    const { store, ttlMs } = this.#archive;
    // An append whose answer was lost may have been made.
    if (this.#inDoubt) this.#confirm((await store.read(this.#name, this.#written)).length);
    this.#inDoubt = false;
    const events = [...this.#unwritten];
    if (events.length) await store.append(this.#name, events, Math.min(ttlMs, DAY_MS));
    this.#confirm(events.length);
  }

  #confirm(count: number): void {
    this.#written += count;
    this.#unwritten = this.#unwritten.slice(count);
  }
}
