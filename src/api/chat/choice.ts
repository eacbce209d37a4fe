import { randomUUID } from "node:crypto";
import type { Citation, FinishReason, ModelEvent } from "../../../providers/canonical/events.ts";
import type { RunEvent, ToolEvent } from "../../loop/types.ts";
import type { ChatAsk } from "./parse.ts";

const BREAK = "\n\n";

type Passage = "none" | "open" | "ended";

/** Chat has one message for a whole run, so a blank line goes between turns, and between blocks of reasoning. */
export function asOneMessage(emit: (event: ModelEvent | ToolEvent) => void): (event: RunEvent) => void {
  let text: Passage = "none";
  let reasoning: Passage = "none";
  return (event) => {
    if (event.type === "text") {
      if (text === "ended") emit({ type: "text", text: BREAK });
      text = "open";
    } else if (event.type === "reasoning") {
      if (reasoning === "ended") emit({ type: "reasoning", text: BREAK });
      reasoning = "open";
    } else if (event.type === "seal" || event.type === "turn") {
      if (reasoning === "open") reasoning = "ended";
      if (event.type === "turn" && text === "open") text = "ended";
      return;
    }
    emit(event);
  };
}

export function completionId(): string {
  return `chatcmpl-${randomUUID()}`;
}

export function annotationOf({ url, title, start, end }: Citation) {
  return { type: "url_citation", url_citation: { url, title, start_index: start, end_index: end } };
}

export function finishReasonOf(reason: FinishReason | undefined, { legacyFunctions }: ChatAsk): string {
  if (reason === "paused") return "length";
  return reason === "tool_calls" && legacyFunctions ? "function_call" : (reason ?? "stop");
}

export function isFreeform(name: string, { request }: ChatAsk): boolean {
  return request.tools.some((tool) => tool.freeform && tool.name === name);
}
