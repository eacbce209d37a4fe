import type { FinishReason, ModelEvent } from "../../providers/canonical/events.ts";
import type { Format, Message } from "../../providers/canonical/messages.ts";
import type { Reply } from "../../providers/canonical/reply.ts";
import type { ModelRequest } from "../../providers/canonical/request.ts";
import type { Backpressure } from "../runtime/cancellation.ts";
import type { RunSummary, ToolCall, ToolCallReport } from "./hook-types.ts";
import type { KoineOptions } from "./options.ts";

/** A client's request, out of its API's form. */
export interface Ask {
  model: string;
  request: ModelRequest;
  options: KoineOptions;
}

export type ToolEvent = { type: "tool.started"; call: ToolCall } | { type: "tool.finished"; call: ToolCallReport };

/** "turn": the second or a later turn begins. */
export type RunEvent = ModelEvent | ToolEvent | { type: "turn" };

/** A client API's encoder. Nothing that it is given is ever taken back. */
export interface Sink {
  readonly format: Format;
  readonly backpressure?: Backpressure;
  emit(event: RunEvent): void;
}

/** User input that arrives while a run goes on. */
export interface Steering {
  take(): Promise<Message[]>;
  /** Takes what is left, and refuses any more unless there was some and the run can go on. */
  close(canGoOn: boolean): Promise<Message[]>;
}

export interface Outcome {
  finish: Exclude<FinishReason, "paused">;
  /** The last turn's. */
  reply: Reply;
  /** Only for a loop, or a request that was stopped. */
  run?: RunSummary;
}
