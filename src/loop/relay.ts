import { isOutput, type ModelEvent } from "../../providers/canonical/events.ts";
import type { Outlet } from "../routing/model-call.ts";
import type { Backpressure } from "../runtime/cancellation.ts";
import type { RequestRecord } from "../telemetry/record.ts";
import type { Sink } from "./types.ts";

/** What must wait for the end of a turn, when it is known whether the client is to see it. */
export interface Holding {
  /** The client does not stream. */
  all: boolean;
  text: boolean;
  calls: boolean;
}

/** Stands between a model call and the client. As long as nothing has passed, the call can start again elsewhere. */
export class Relay implements Outlet {
  committed = false;
  readonly #sink: Sink;
  readonly #holding: Holding;
  readonly #record: RequestRecord;
  #held: ModelEvent[] = [];
  /** How much of `#held` came from earlier calls of this turn. */
  #settled = 0;

  constructor(sink: Sink, holding: Holding, record: RequestRecord) {
    this.#sink = sink;
    this.#holding = holding;
    this.#record = record;
  }

  get backpressure(): Backpressure | undefined {
    return this.#sink.backpressure;
  }

  /** A call has succeeded, so what it emitted stands. */
  settle(): void {
    this.#settled = this.#held.length;
    this.committed = false;
  }

  restart(): void {
    this.#held.length = this.#settled;
  }

  emit(event: ModelEvent): void {
    if (this.#holds(event) || !(this.committed || isOutput(event, this.#sink.format))) {
      this.#held.push(event);
      return;
    }
    if (!this.committed) this.#commit();
    this.#sink.emit(event);
  }

  /** Ends a turn. `callIds` has an id for each of the turn's calls that the client is to see, by the call's index. */
  release(showText: boolean, callIds: (string | undefined)[] = []): void {
    const shown = callIds.map((_, index) => index).filter((index) => callIds[index] !== undefined);
    for (const event of this.#held) {
      if (!("index" in event)) {
        if (showText || !isText(event)) this.#pass(event);
      } else if (shown.includes(event.index)) {
        const index = shown.indexOf(event.index);
        this.#pass(
          event.type === "call" ? { ...event, index, id: callIds[event.index] ?? event.id } : { ...event, index },
        );
      }
    }
    this.#held = [];
    this.settle();
  }

  /** Tools are about to run, and their events belong after the text that led to them. */
  releaseAllButCalls(): void {
    const calls = this.#held.filter((event) => "index" in event);
    this.release(true);
    this.#held = calls;
  }

  #commit(): void {
    this.committed = true;
    this.#record.firstOutputAt ??= performance.now();
    for (const early of this.#held) if (!this.#holds(early)) this.#sink.emit(early);
    this.#held = this.#held.filter((early) => this.#holds(early));
    this.#settled = this.#held.length;
  }

  #pass(event: ModelEvent): void {
    if (isOutput(event, this.#sink.format)) this.#record.firstOutputAt ??= performance.now();
    this.#sink.emit(event);
  }

  #holds(event: ModelEvent): boolean {
    const { all, text, calls } = this.#holding;
    return all || (calls && "index" in event) || (text && isText(event));
  }
}

function isText(event: ModelEvent): boolean {
  return event.type === "extra"
    ? event.place === "annotation" || event.place === "choice"
    : event.type === "text" || event.type === "citation";
}
