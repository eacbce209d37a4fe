import { type Citation, placeCitation } from "../../../providers/canonical/events.ts";
import type { JsonObject } from "../../../providers/canonical/json.ts";
import type { Seal } from "../../../providers/canonical/messages.ts";
import { freeformInput, type Tool, unqualify } from "../../../providers/canonical/request.ts";
import { newId } from "../../runtime/ids.ts";
import { deltasOf } from "../channel.ts";
import { packSeal } from "../seal-token.ts";
import type { Item } from "./schema.ts";

/** Sends the stream event `response.<type>`. Undefined when the client does not stream. */
export type Send = ((type: string, fields: JsonObject) => void) | undefined;

/** An item of a response's output, from `output_item.added` to `output_item.done`, under one id. */
export class OpenItem<Shape extends Item = Item> {
  readonly item: Shape;
  readonly index: number;
  protected readonly send: Send;

  constructor(item: Shape, output: Item[], send: Send) {
    this.item = item;
    this.index = output.push(item) - 1;
    this.send = send;
    send?.("output_item.added", { output_index: this.index, item });
  }

  event(type: string, fields: JsonObject = {}): void {
    this.send?.(type, { ...fields, item_id: this.item.id, output_index: this.index });
  }

  close(fields: JsonObject = { status: "completed" }): void {
    Object.assign(this.item, fields);
    this.send?.("output_item.done", { output_index: this.index, item: this.item });
  }
}

type TextPart = { type: "output_text"; text: string; annotations: JsonObject[]; logprobs: unknown[] };
type MessagePart = TextPart | { type: "refusal"; refusal: string };

export class MessageItem extends OpenItem<Item & { content: MessagePart[] }> {
  constructor(output: Item[], send: Send, fields: JsonObject | undefined) {
    super(
      { id: newId("msg"), type: "message", status: "in_progress", role: "assistant", content: [], ...fields },
      output,
      send,
    );
  }

  text(delta: string, logprobs: unknown[] = []): void {
    const part = this.#textPart();
    part.text += delta;
    for (const logprob of logprobs) part.logprobs.push(logprob);
    this.#partEvent("output_text.delta", { delta, logprobs });
  }

  refusal(delta: string): void {
    const last = this.item.content.at(-1);
    const part = last?.type === "refusal" ? last : this.#openPart({ type: "refusal", refusal: "" });
    part.refusal += delta;
    this.#partEvent("refusal.delta", { delta });
  }

  cite(citation: Citation): void {
    const { url, title, start, end } = placeCitation(citation, this.#textPart().text.length);
    this.annotate({ type: "url_citation", url, title, start_index: start, end_index: end });
  }

  annotate(annotation: JsonObject): void {
    const annotation_index = this.#textPart().annotations.push(annotation) - 1;
    if (this.item.status === "in_progress")
      this.#partEvent("output_text.annotation.added", { annotation_index, annotation });
  }

  override close(fields?: JsonObject): void {
    this.#closePart();
    super.close(fields);
  }

  #textPart(): TextPart {
    const last = this.item.content.at(-1);
    return last?.type === "output_text"
      ? last
      : this.#openPart<TextPart>({ type: "output_text", text: "", annotations: [], logprobs: [] });
  }

  #openPart<Part extends MessagePart>(part: Part): Part {
    this.#closePart();
    this.item.content.push(part);
    this.#partEvent("content_part.added", { part });
    return part;
  }

  #closePart(): void {
    const part = this.item.content.at(-1);
    if (!part) return;
    if (part.type === "refusal") this.#partEvent("refusal.done", { refusal: part.refusal });
    else this.#partEvent("output_text.done", { text: part.text, logprobs: part.logprobs });
    this.#partEvent("content_part.done", { part });
  }

  #partEvent(type: string, fields: JsonObject): void {
    this.event(type, { ...fields, content_index: this.item.content.length - 1 });
  }
}

export class ReasoningItem extends OpenItem<Item & { summary: { type: string; text: string }[] }> {
  constructor(output: Item[], send: Send) {
    super({ id: newId("rs"), type: "reasoning", summary: [] }, output, send);
  }

  text(delta: string): void {
    const { summary } = this.item;
    if (!summary[0]) {
      summary[0] = { type: "summary_text", text: "" };
      this.event("reasoning_summary_part.added", { summary_index: 0, part: summary[0] });
    }
    summary[0].text += delta;
    this.event("reasoning_summary_text.delta", { summary_index: 0, delta });
  }

  /** It is sent whether or not `include` asks: clients that do not take a model for a reasoning one never ask. */
  seal(seal: Seal): void {
    this.item.encrypted_content = packSeal(seal);
  }

  override close(): void {
    for (const part of this.item.summary) {
      this.event("reasoning_summary_text.done", { summary_index: 0, text: part.text });
      this.event("reasoning_summary_part.done", { summary_index: 0, part });
    }
    super.close({});
  }
}

export class CallItem extends OpenItem {
  #arguments = "";

  constructor(output: Item[], send: Send, call_id: string, tool: Tool) {
    const kind = tool.freeform
      ? { id: newId("ctc"), type: "custom_tool_call", input: "" }
      : { id: newId("fc"), type: "function_call", arguments: "" };
    super({ ...kind, status: "in_progress", call_id, ...unqualify(tool) }, output, send);
  }

  append(delta: string): void {
    this.#arguments += delta;
    if (this.item.type !== "function_call") return;
    this.item.arguments = this.#arguments;
    this.event("function_call_arguments.delta", { delta });
  }

  override close(fields: JsonObject = { status: "completed" }): void {
    if (this.item.type === "function_call") {
      this.event("function_call_arguments.done", { name: this.item.name, arguments: this.#arguments });
    } else {
      // The text can be taken out of its JSON only when that is whole.
      const input = freeformInput(this.#arguments);
      this.item.input = input;
      for (const delta of deltasOf(input)) this.event("custom_tool_call_input.delta", { delta });
      this.event("custom_tool_call_input.done", { input });
    }
    super.close(fields);
  }
}
