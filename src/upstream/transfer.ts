import type { Dispatcher } from "undici";
import { KoineError, messageOf } from "../../providers/canonical/errors.ts";
import { malformed } from "../../providers/common/failures.ts";
import type { Backpressure, Cancellation } from "../runtime/cancellation.ts";
import type { Watch, Watchdog } from "../runtime/watchdog.ts";
import type { BodyReader, ResponseHeaders } from "./readers.ts";

/** How long a finished answer may take to bring its usage, or to end its response so that the connection is reused. */
const GRACE_MS = 2000;

export interface TransferOptions {
  timeouts: { timeout_ms: number; idle_timeout_ms: number };
  cancellation: Cancellation;
  watchdog: Watchdog;
  backpressure?: Backpressure;
  /** The provider may bill from when the request is on its way, unless it turns the request down. */
  onWorking(working: boolean): void;
}

type Controller = Dispatcher.DispatchController;

/**
 * One exchange with a provider, as an undici handler. Bytes go to the reader synchronously, with no stream
 * or promise in between, and reading pauses while the client's socket is full.
 */
export class Transfer implements Dispatcher.DispatchHandler {
  readonly #options: TransferOptions;
  readonly #open: (status: number, headers: ResponseHeaders) => BodyReader;
  readonly #settle: (failure?: KoineError) => void;
  #stopListening: (() => void) | undefined;
  #controller: Controller | undefined;
  #reader: BodyReader | undefined;
  #watch: Watch | undefined;
  #waitingFor: "first byte" | "next byte" | "last byte" = "first byte";
  #settled = false;

  constructor(
    options: TransferOptions,
    open: (status: number, headers: ResponseHeaders) => BodyReader,
    settle: (failure?: KoineError) => void,
  ) {
    this.#options = options;
    this.#open = open;
    this.#settle = settle;
    this.#wait("first byte", options.timeouts.timeout_ms);
    this.#stopListening = options.cancellation.listen((reason) => this.#abort(reason));
  }

  onRequestStart(controller: Controller): void {
    this.#controller = controller;
    if (this.#settled) controller.abort(new Error("abandoned"));
    else this.#options.onWorking(true);
  }

  onResponseStart(_controller: Controller, status: number, headers: ResponseHeaders): void {
    if (status < 200) return;
    try {
      this.#reader = this.#open(status, headers);
      if (this.#reader.progress !== "open") this.#wait("last byte", GRACE_MS);
    } catch (error) {
      this.#abort(asFailure(error));
    }
  }

  onResponseData(controller: Controller, bytes: Buffer): void {
    const reader = this.#reader;
    if (this.#settled || !reader) return;
    try {
      reader.push(bytes);
    } catch (error) {
      this.#abort(asFailure(error));
      return;
    }
    const { progress } = reader;
    const { backpressure, timeouts } = this.#options;
    // The grace is given once: keep-alives after the end must not hold the client's answer back.
    if (progress !== "open") {
      if (this.#waitingFor !== "last byte") this.#wait("last byte", GRACE_MS);
    } else if (this.#waitingFor === "next byte") this.#watch?.feed();
    else this.#wait("next byte", timeouts.idle_timeout_ms);

    if (progress === "closed") this.#finish();
    else if (backpressure?.blocked && !controller.paused) {
      controller.pause();
      backpressure.whenDrained(() => {
        if (this.#settled) return;
        this.#watch?.feed();
        controller.resume();
      });
    }
  }

  onResponseEnd(): void {
    this.#watch?.stop();
    this.#finish();
  }

  onResponseError(_controller: Controller, error: Error & { code?: string }): void {
    this.#watch?.stop();
    if (this.#reader && this.#reader.progress !== "open") this.#finish();
    else {
      const what = this.#reader ? "The provider's answer was cut off" : "The provider could not be reached";
      this.#end(new KoineError("failed", `${what}: ${messageOf(error)}`, { logged: error.code ?? error.name }));
    }
  }

  #wait(what: "first byte" | "next byte" | "last byte", ms: number): void {
    this.#watch?.stop();
    this.#waitingFor = what;
    this.#watch = this.#options.watchdog.watch(ms, () => this.#timedOut(ms));
  }

  #timedOut(ms: number): void {
    // While paused, the silence is the client's doing, and the client's side keeps that time.
    if (this.#controller?.paused && !this.#settled) return;
    if (this.#waitingFor === "last byte") this.#finish();
    this.#abort(new KoineError("silent", `The provider timed out: ${ms} ms passed before its ${this.#waitingFor}.`));
  }

  #finish(): void {
    if (this.#settled) return;
    try {
      this.#reader?.end();
      this.#end();
    } catch (error) {
      this.#end(asFailure(error));
    }
  }

  #abort(failure: KoineError): void {
    this.#watch?.stop();
    this.#end(failure);
    this.#controller?.abort(failure);
  }

  #end(failure?: KoineError): void {
    if (this.#settled) return;
    this.#settled = true;
    this.#stopListening?.();
    this.#settle(failure);
  }
}

/** Decoders trust the shape of what they read, so a value of the wrong type surfaces as a TypeError. */
function asFailure(error: unknown): KoineError {
  return error instanceof KoineError ? error : malformed(`an answer of an unexpected shape (${messageOf(error)})`);
}
