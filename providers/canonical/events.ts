import type { JsonObject } from "./json.ts";
import type { Format, NativePart, Seal } from "./messages.ts";
import type { Usage } from "./usage.ts";

/** "paused": the provider stopped a long turn of its own tools, and wants to be asked to go on. */
export type FinishReason = "stop" | "tool_calls" | "length" | "content_filter" | "paused";

export interface Citation {
  url: string;
  title: string;
  start: number;
  end: number;
}

/** Where in an answer of its format some unknown fields stood. "event" is a whole stream event. */
export type ExtraPlace = "answer" | "choice" | "message" | "item" | "annotation" | "event";

/** What an answer is made of, whether it was streamed or came whole. */
export type ModelEvent =
  | { type: "model"; id: string }
  | { type: "text"; text: string }
  | { type: "refusal"; text: string }
  | { type: "reasoning"; text: string }
  /** Closes the reasoning before it, which may be none. */
  | { type: "seal"; seal: Seal }
  /** Calls are numbered from 0. Several may be open at once. */
  | { type: "call"; index: number; id: string; name: string }
  | { type: "arguments"; index: number; text: string }
  | { type: "call-end"; index: number }
  /** Its offsets count from the end of the text so far, so they hold wherever that text ends up. */
  | { type: "citation"; citation: Citation }
  | { type: "native"; part: NativePart }
  | { type: "extra"; format: Format; place: ExtraPlace; fields: JsonObject }
  /** Replaces any earlier one. */
  | { type: "usage"; usage: Usage }
  | { type: "finish"; reason: FinishReason }
  /** An event of the second or a later choice, when `n` is above 1. */
  | { type: "alternative"; choice: number; event: ModelEvent };

export type Emit = (event: ModelEvent) => void;

/** Whether a client of this format would see something. Until such an event, a call can still move to another target. */
export function isOutput(event: ModelEvent, format: Format): boolean {
  switch (event.type) {
    case "model":
    case "usage":
    case "seal":
    case "finish":
      return false;
    case "extra":
      return event.format === format && (event.place === "message" || event.place === "event");
    case "native":
      return event.part.format === format;
    case "alternative":
      return isOutput(event.event, format);
    default:
      return true;
  }
}

/** Where the events of one choice go. */
export function emitFor(choice: number, emit: Emit): Emit {
  return choice === 0 ? emit : (event) => emit({ type: "alternative", choice, event });
}

/** Gives each choice its own copy of a stage that keeps state. */
export function perChoice(stage: (emit: Emit) => Emit, emit: Emit): Emit {
  const stages = [stage(emit)];
  return (event) => {
    const choice = event.type === "alternative" ? event.choice : 0;
    stages[choice] ??= stage(emitFor(choice, emit));
    stages[choice](event.type === "alternative" ? event.event : event);
  };
}

export function placeCitation(citation: Citation, textLength: number): Citation {
  const place = (offset: number) => Math.max(0, offset + textLength);
  return { ...citation, start: place(citation.start), end: place(citation.end) };
}
