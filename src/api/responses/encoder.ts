import type { ModelEvent } from "../../../providers/canonical/events.ts";
import { isObject, type JsonObject, stringifyExact } from "../../../providers/canonical/json.ts";
import type { Seal } from "../../../providers/canonical/messages.ts";
import type { Tool } from "../../../providers/canonical/request.ts";
import type { RunEvent, Sink, ToolEvent } from "../../loop/types.ts";
import type { Backpressure } from "../../runtime/cancellation.ts";
import { deltasOf } from "../channel.ts";
import { OWN_CALL_PREFIX, OWN_SERVER } from "./items.ts";
import { CallItem, MessageItem, OpenItem, ReasoningItem, type Send } from "./output.ts";
import type { Item } from "./schema.ts";

/** Builds a response's output from a run's events, all turns as one. The stream, if there is one, is a by-product. */
export class OutputEncoder implements Sink {
  readonly format = "openai-responses";
  readonly backpressure: Backpressure | undefined;
  readonly output: Item[] = [];
  model: string | undefined;
  /** The provider's own fields of the response object. */
  fields: JsonObject | undefined;
  readonly #tools: Tool[];
  readonly #send: Send;
  /** The latest item. It is closed by the next, since only then is it known not to have been cut short. */
  #current: OpenItem | undefined;
  /** Gemini signs its text before it cites its sources, so that seal waits for the message to close. */
  #lateSeal: Seal | undefined;
  #lastMessage: MessageItem | undefined;
  #nextMessageFields: JsonObject | undefined;
  #nextLogprobs: unknown[] | undefined;
  readonly #calls = new Map<number, CallItem>();
  /** Tools that the provider or Koine is running, by item id. */
  readonly #running = new Map<unknown, OpenItem>();

  constructor(tools: Tool[], send: Send, backpressure?: Backpressure) {
    this.#tools = tools;
    this.#send = send;
    this.backpressure = backpressure;
  }

  emit(event: RunEvent): void {
    switch (event.type) {
      case "text":
        for (const delta of deltasOf(event.text)) {
          this.#message().text(delta, this.#nextLogprobs);
          this.#nextLogprobs = undefined;
        }
        break;
      case "refusal":
        this.#message().refusal(event.text);
        break;
      case "reasoning":
        for (const delta of deltasOf(event.text)) this.#reasoning().text(delta);
        break;
      case "seal":
        if (this.#isWriting()) this.#lateSeal = event.seal;
        else this.#seal(event.seal);
        break;
      case "citation":
        this.#lastMessage?.cite(event.citation);
        break;
      case "call": {
        this.#closeCurrent();
        const tool = this.#tools.find(({ name }) => name === event.name) ?? { name: event.name };
        this.#calls.set(event.index, new CallItem(this.output, this.#send, event.id, tool));
        break;
      }
      case "arguments":
        for (const delta of deltasOf(event.text)) this.#calls.get(event.index)?.append(delta);
        break;
      case "call-end":
        this.#closeCurrent();
        this.#current = this.#calls.get(event.index);
        this.#calls.delete(event.index);
        break;
      case "native":
        if (event.part.format === this.format) this.#end(event.part.value);
        break;
      case "extra":
        if (event.format === this.format) this.#extra(event);
        break;
      case "tool.started":
      case "tool.finished":
        this.#ownCall(event);
        break;
      case "turn":
        this.#closeCurrent();
        break;
      case "model":
        this.model = event.id;
        break;
    }
  }

  close(status: "completed" | "incomplete"): void {
    this.#closeCurrent({ status });
    for (const call of this.#calls.values()) call.close({ status });
    for (const open of this.#running.values()) open.close({});
  }

  /** After a failure. No `done` event is sent, since a client would run a call that it saw finished. */
  abandon(): void {
    for (const item of this.output) if (item.status === "in_progress") item.status = "incomplete";
  }

  #isWriting(): boolean {
    return this.#current instanceof MessageItem && !this.#lateSeal;
  }

  #message(): MessageItem {
    if (this.#lastMessage && this.#isWriting()) return this.#lastMessage;
    this.#closeCurrent();
    this.#current = this.#lastMessage = new MessageItem(this.output, this.#send, this.#nextMessageFields);
    this.#nextMessageFields = undefined;
    return this.#lastMessage;
  }

  #reasoning(): ReasoningItem {
    if (this.#current instanceof ReasoningItem) return this.#current;
    this.#closeCurrent();
    const reasoning = new ReasoningItem(this.output, this.#send);
    this.#current = reasoning;
    return reasoning;
  }

  #seal(seal: Seal): void {
    this.#reasoning().seal(seal);
    this.#closeCurrent();
  }

  #closeCurrent(fields?: JsonObject): void {
    const seal = this.#lateSeal;
    this.#current?.close(fields);
    this.#current = this.#lateSeal = undefined;
    if (seal) this.#seal(seal);
  }

  #extra({ place, fields }: Extract<ModelEvent, { type: "extra" }>): void {
    if (place === "answer") this.fields = fields;
    else if (place === "annotation") this.#lastMessage?.annotate(fields);
    else if (place === "choice") this.#nextLogprobs = fields.logprobs as unknown[];
    else if (place === "item") {
      this.#closeCurrent();
      this.#nextMessageFields = fields;
    } else if (fields.type === "response.output_item.added" && isObject(fields.item)) this.#begin(fields.item);
    else {
      const { type, sequence_number: _theirs, ...rest } = fields;
      this.#running.get(fields.item_id)?.event(String(type).replace(/^response\./, ""), rest);
    }
  }

  #begin(item: Item): OpenItem {
    this.#closeCurrent();
    const open = new OpenItem({ ...item }, this.output, this.#send);
    this.#running.set(item.id, open);
    return open;
  }

  #end(item: Item, lastEvent?: string): void {
    const open = this.#running.get(item.id) ?? this.#begin(item);
    if (lastEvent) open.event(lastEvent);
    open.close(item);
    this.#running.delete(item.id);
  }

  #ownCall({ type, call }: ToolEvent): void {
    const item = {
      id: OWN_CALL_PREFIX + call.id,
      type: "mcp_call",
      server_label: OWN_SERVER,
      name: call.name,
      arguments: stringifyExact(call.arguments),
    };
    if (type === "tool.started")
      this.#begin({ ...item, status: "in_progress", output: null, error: null }).event("mcp_call.in_progress");
    else {
      const status = call.error === null ? "completed" : "failed";
      this.#end({ ...item, status, output: call.result, error: call.error }, `mcp_call.${status}`);
    }
  }
}
