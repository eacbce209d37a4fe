import { setTimeout as sleep } from "node:timers/promises";
import { asKoineError, KoineError } from "../../providers/canonical/errors.ts";
import type { Channel } from "../api/channel.ts";
import { errorEvent, eventText, failureEvents, type ResponseObject } from "../api/responses/writer.ts";
import type { Cancellation } from "../runtime/cancellation.ts";
import type { Archive } from "./archive.ts";
import { cancelled } from "./inbox.ts";

const POLL_MS = 50;
/** How often a follower that gets no events looks whether the run is still going. */
const CHECK_MS = 500;
const OUTAGE_PATIENCE_MS = 30_000;
/** After an outage: how long a run gets to renew its sign of life before it can be taken for dead. */
const RECOVERY_MS = 5000;
/** At shutdown: how long followers get to read the last events of the runs that have just ended. */
const LAST_READ_MS = 1000;
const TERMINAL = /^event: response\.(completed|incomplete|failed)\n/;

/** The clients that are reading a background run's stream from this process. */
export class Followers {
  readonly #active = new Map<Cancellation, Promise<void>>();

  /** Sends a response's events after the one numbered `after`, until the last. It never rejects. */
  async follow(archive: Archive, id: string, after: number, channel: Channel, cancellation: Cancellation) {
    const following = new Follower(archive, id, after, channel, cancellation).run();
    this.#active.set(cancellation, following);
    await following;
    this.#active.delete(cancellation);
  }

  /** A client whose run goes on at another replica is told to resume there, so that it does not take this for the end. */
  async close(): Promise<void> {
    const ended = Promise.all(this.#active.values());
    await Promise.race([ended, sleep(LAST_READ_MS, undefined, { ref: false })]);
    const message = "Koine is shutting down. Resume this stream with starting_after.";
    const reason = new KoineError("unavailable", message, { code: "draining" });
    for (const cancellation of this.#active.keys()) cancellation.cancel(reason);
    await ended;
    // Their routes have yet to end the streams.
    await sleep(0);
  }
}

class Follower {
  readonly #archive: Archive;
  readonly #id: string;
  readonly #channel: Channel;
  readonly #cancellation: Cancellation;
  /** The number of the last event that the client has. */
  #last: number;
  #checkAt = 0;

  constructor(archive: Archive, id: string, after: number, channel: Channel, cancellation: Cancellation) {
    this.#archive = archive;
    this.#id = id;
    this.#last = after;
    this.#channel = channel;
    this.#cancellation = cancellation;
  }

  async run(): Promise<void> {
    let reachedAt = performance.now();
    for (;;) {
      try {
        if (await this.#poll()) return;
        reachedAt = performance.now();
      } catch (thrown) {
        const error = asKoineError(thrown);
        const mayPass = error.code === "store_unavailable" && performance.now() - reachedAt < OUTAGE_PATIENCE_MS;
        // This is no event of the run's, so it must not move the place that the client resumes from.
        if (!mayPass) return this.#channel.write(errorEvent(error, this.#last));
        this.#checkAt = performance.now() + RECOVERY_MS;
      }
      await sleep(POLL_MS);
    }
  }

  /** True once the stream is at its end. */
  async #poll(): Promise<boolean> {
    this.#cancellation.check();
    if (await this.#sendNew()) return true;
    if (performance.now() < this.#checkAt) return false;
    this.#checkAt = performance.now() + CHECK_MS;
    const { response, alive } = await this.#archive.get(this.#id);
    if (!alive && !(await this.#sendNew())) this.#endFrom(response);
    return !alive;
  }

  /** True if the log ends with a terminal event. Reading from the client's last event shows whether that was it. */
  async #sendNew(): Promise<boolean> {
    const channel = this.#channel;
    const from = Math.max(this.#last, 0);
    const events = await this.#archive.store.read(this.#archive.name("events", this.#id), from);
    for (const event of events.slice(this.#last + 1 - from)) {
      if (channel.blocked) await this.#cancellation.race(new Promise<void>((resume) => channel.whenDrained(resume)));
      channel.write(event);
      this.#last++;
    }
    return TERMINAL.test(events.at(-1) ?? "");
  }

  /** The log has no end, because its process died or it has expired. The stored response stands in. */
  #endFrom(response: ResponseObject): void {
    const { status, error } = response;
    const send = (type: string, response: ResponseObject) =>
      this.#channel.write(eventText(type, ++this.#last, { response }));
    if (this.#last < 0) send("response.created", { ...response, status: "in_progress", output: [], error: null });
    if (status === "completed" || status === "incomplete") send(`response.${status}`, response);
    else {
      const failure = error ? new KoineError("internal", error.message, { code: error.code }) : cancelled();
      this.#channel.write(failureEvents(response, failure, this.#last + 1).join(""));
    }
  }
}
