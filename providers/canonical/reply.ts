import { type Citation, type FinishReason, type ModelEvent, placeCitation } from "./events.ts";
import type { AssistantPart, CallPart } from "./messages.ts";
import type { Usage } from "./usage.ts";

/** The one fold from events to a message. */
export class Reply {
  readonly parts: AssistantPart[] = [];
  readonly citations: Citation[] = [];
  /** The choices after the first. */
  readonly alternatives: Reply[] = [];
  refusal = "";
  model?: string;
  usage?: Usage;
  finish?: FinishReason;
  readonly #calls: CallPart[] = [];
  #textLength = 0;

  add(event: ModelEvent): void {
    const last = this.parts[this.parts.length - 1];
    switch (event.type) {
      case "text":
        this.#textLength += event.text.length;
        if (last?.type === "text") last.text += event.text;
        else this.parts.push({ type: "text", text: event.text });
        break;
      case "reasoning":
        if (last?.type === "reasoning" && !last.seal) last.text += event.text;
        else this.parts.push({ type: "reasoning", text: event.text });
        break;
      case "seal":
        if (last?.type === "reasoning" && !last.seal) last.seal = event.seal;
        else this.parts.push({ type: "reasoning", text: "", seal: event.seal });
        break;
      case "call": {
        const call: CallPart = { type: "call", id: event.id, name: event.name, arguments: "" };
        this.#calls[event.index] = call;
        this.parts.push(call);
        break;
      }
      case "arguments": {
        const call = this.#calls[event.index];
        if (call) call.arguments += event.text;
        break;
      }
      case "refusal":
        this.refusal += event.text;
        break;
      case "citation":
        this.citations.push(placeCitation(event.citation, this.#textLength));
        break;
      case "native":
        this.parts.push(event.part);
        break;
      case "model":
        this.model = event.id;
        break;
      case "usage":
        this.usage = event.usage;
        break;
      case "finish":
        this.finish = event.reason;
        break;
      case "alternative":
        while (this.alternatives.length < event.choice) this.alternatives.push(new Reply());
        this.alternatives[event.choice - 1]?.add(event.event);
        break;
    }
  }
}
