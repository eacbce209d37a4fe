import { KoineError } from "../../providers/canonical/errors.ts";
import { DAY_MS } from "../access/budget.ts";
import type { Channel } from "../api/channel.ts";
import { eventText, failureEvents, isRunning, type ResponseObject } from "../api/responses/writer.ts";
import type { Cancellation } from "../runtime/cancellation.ts";
import type { Archive } from "./archive.ts";

const FLUSH_MS = 25;
const POLL_MS = 50;
/** How often a follower that gets no events looks whether the run is still going. */
const POLLS_PER_CHECK = 10;
const TERMINAL = /^event: response\.(completed|incomplete|failed)\n/;

/** A background run's stream, written to the store so that any replica can serve it. An event's place is its sequence number. */
export class EventLog implements Channel {
  readonly blocked = false;
  readonly #archive: Archive;
  #name = "";
  #unwritten: string[] = [];
  #written = 0;
  #inDoubt = false;
  #timer: NodeJS.Timeout | undefined;
  #flushing = Promise.resolve();

  constructor(archive: Archive) {
    this.#archive = archive;
  }

  belongTo(responseId: string): void {
    this.#name = this.#archive.name("events", responseId);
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

/** Sends a background response's events after the one numbered `after`, until the last. */
export async function follow(
  archive: Archive,
  id: string,
  after: number,
  channel: Channel,
  cancellation: Cancellation,
): Promise<void> {
  // Reading from the last event that the client has shows whether that was the end already.
  let next = Math.max(after, 0);
  let ended: ResponseObject | undefined;
  for (let polls = 0; ; polls++) {
    const events = await archive.store.read(archive.name("events", id), next);
    for (const event of events) {
      if (next++ > after) channel.write(event);
      if (TERMINAL.test(event)) return;
      if (channel.blocked) await cancellation.race(new Promise<void>((resume) => channel.whenDrained(resume)));
    }
    if (ended && polls % POLLS_PER_CHECK === 0) return endFrom(ended, Math.max(next, after + 1), channel);
    if (!events.length && polls % POLLS_PER_CHECK === 0) {
      const { response } = await archive.get(id);
      if (!isRunning(response)) ended = response;
    }
    await cancellation.sleep(POLL_MS);
  }
}

/** The log has no end, because its process died or it has expired. The stored response stands in. */
function endFrom(response: ResponseObject, sequence: number, channel: Channel): void {
  const { status, error } = response;
  if (status === "completed" || status === "incomplete")
    channel.write(eventText(`response.${status}`, sequence, { response }));
  else {
    const failure = new KoineError(error ? "internal" : "cancelled", error?.message ?? "The response was cancelled.", {
      code: error?.code,
    });
    for (const event of failureEvents(response, failure, sequence)) channel.write(event);
  }
}
