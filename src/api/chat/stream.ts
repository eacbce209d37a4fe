import type { KoineError } from "../../../providers/canonical/errors.ts";
import { type FinishReason, type ModelEvent, placeCitation } from "../../../providers/canonical/events.ts";
import { type JsonObject, stringifyExact } from "../../../providers/canonical/json.ts";
import type { Reply } from "../../../providers/canonical/reply.ts";
import { freeformInput } from "../../../providers/canonical/request.ts";
import type { Outcome, Sink, ToolEvent } from "../../loop/types.ts";

import type { RequestRecord } from "../../telemetry/record.ts";
import { type Channel, deltasOf, MAX_DELTA_LENGTH } from "../channel.ts";
import { chatUsage, koineField } from "../usage.ts";
import { annotationOf, asOneMessage, completionId, finishReasonOf, isFreeform } from "./choice.ts";
import { writeDetails } from "./details.ts";
import type { ChatAsk } from "./parse.ts";

interface ChoiceState {
  index: number;
  /** A chunk up to its delta, made once. Empty until the choice has sent its role. */
  opening: string;
  textLength: number;
  /** The provider's unknown fields for the next chunk, such as `logprobs`. */
  pending?: JsonObject;
  /** Sent in one delta at the end, because SDKs keep only the last delta of a field that they do not join. */
  annotations?: JsonObject[];
  /** The arguments of free-form calls, which can be unwrapped only when whole. */
  freeform?: Map<number, string>;
}

/** Writes a run's events as `chat.completion.chunk`s. */
export class ChatStream implements Sink {
  readonly format = "openai-chat";
  readonly backpressure: Channel;
  readonly emit = asOneMessage((event) => this.#add(event, this.#choice(0)));
  readonly #ask: ChatAsk;
  readonly #record: RequestRecord;
  readonly #choices: ChoiceState[] = [];
  #model: string | undefined;
  #head = "";
  #answerFields: JsonObject | undefined;

  constructor(ask: ChatAsk, record: RequestRecord, channel: Channel) {
    this.#ask = ask;
    this.#record = record;
    this.backpressure = channel;
  }

  finish({ finish, reply, run }: Outcome): void {
    for (const [index, other] of reply.alternatives.entries())
      this.#finishChoice(this.#choice(index + 1), other, other.finish);
    this.#finishChoice(this.#choice(0), reply, finish, { ...this.#answerFields, koine: koineField(this.#record, run) });
    const usage = this.#ask.includeUsage
      ? `${this.#head}"choices":[],"usage":${JSON.stringify(chatUsage(this.#record.served))}}\n\n`
      : "";
    this.backpressure.write(`${usage}data: [DONE]\n\n`);
  }

  /** No finish reason and no `[DONE]` follow, so that no client takes the answer for whole. */
  fail(error: KoineError): void {
    this.backpressure.write(`data: ${JSON.stringify({ error })}\n\n`);
  }

  #choice(index: number): ChoiceState {
    this.#choices[index] ??= { index, opening: "", textLength: 0 };
    return this.#choices[index];
  }

  #add(event: ModelEvent | ToolEvent, choice: ChoiceState): void {
    switch (event.type) {
      case "text":
        choice.textLength += event.text.length;
        this.#text(choice, "content", event.text);
        break;
      case "reasoning":
        this.#text(choice, "reasoning_content", event.text);
        break;
      case "refusal":
        this.#text(choice, "refusal", event.text);
        break;
      case "call":
      case "arguments":
      case "call-end":
        this.#call(event, choice);
        break;
      case "citation":
        choice.annotations ??= [];
        choice.annotations.push(annotationOf(placeCitation(event.citation, choice.textLength)));
        break;
      case "model":
        this.#model = event.id;
        break;
      case "alternative":
        this.#add(event.event, this.#choice(event.choice));
        break;
      case "tool.started":
      case "tool.finished":
        this.#chunk(choice, {}, null, { koine: { event: { type: event.type, ...event.call } } });
        break;
      case "extra":
        if (event.format !== this.format) break;
        if (event.place === "message") this.#chunk(choice, event.fields);
        else if (event.place === "choice") choice.pending = { ...choice.pending, ...event.fields };
        else this.#answerFields = event.fields;
    }
  }

  /** The hot path: one concatenation for a delta. */
  #text(choice: ChoiceState, field: string, text: string): void {
    if (choice.opening && !choice.pending && text.length <= MAX_DELTA_LENGTH) {
      this.backpressure.write(`${choice.opening}{"${field}":${JSON.stringify(text)}},"finish_reason":null}]}\n\n`);
    } else for (const piece of deltasOf(text)) this.#chunk(choice, { [field]: piece });
  }

  #call(event: Extract<ModelEvent, { index: number }>, choice: ChoiceState): void {
    const { index } = event;
    const send = (fragment: JsonObject) => {
      if (!this.#ask.legacyFunctions) this.#chunk(choice, { tool_calls: [{ index, ...fragment }] });
      else if (index === 0) this.#chunk(choice, { function_call: fragment.function });
    };
    const held = choice.freeform?.get(index);
    if (event.type === "call") {
      const { id, name } = event;
      const freeform = isFreeform(name, this.#ask);
      if (freeform) choice.freeform = (choice.freeform ?? new Map()).set(index, "");
      send(
        freeform
          ? { id, type: "custom", custom: { name, input: "" } }
          : { id, type: "function", function: { name, arguments: "" } },
      );
    } else if (event.type === "call-end") {
      for (const input of held === undefined ? [] : deltasOf(freeformInput(held))) send({ custom: { input } });
    } else if (held !== undefined) choice.freeform?.set(index, held + event.text);
    else for (const piece of deltasOf(event.text)) send({ function: { arguments: piece } });
  }

  #finishChoice(choice: ChoiceState, { parts }: Reply, finish: FinishReason | undefined, fields?: JsonObject): void {
    const reasoning_details = writeDetails(parts);
    if (choice.annotations) this.#chunk(choice, { annotations: choice.annotations });
    if (reasoning_details) this.#chunk(choice, { reasoning_details });
    this.#chunk(choice, {}, finishReasonOf(finish, this.#ask), fields);
  }

  #chunk(choice: ChoiceState, delta: JsonObject, finish: string | null = null, fields?: JsonObject): void {
    if (!choice.opening) this.#open(choice);
    const more = (object: JsonObject | undefined) => (object ? `,${stringifyExact(object).slice(1, -1)}` : "");
    const ending = `"finish_reason":${JSON.stringify(finish)}${more(choice.pending)}}]${more(fields)}}\n\n`;
    choice.pending = undefined;
    this.backpressure.write(`${choice.opening}${JSON.stringify(delta)},${ending}`);
  }

  #open(choice: ChoiceState): void {
    if (!this.#head) {
      const model = this.#model ?? this.#record.target?.model ?? this.#ask.model;
      const head = {
        id: completionId(),
        object: "chat.completion.chunk",
        created: Math.floor(Date.now() / 1000),
        model,
      };
      this.#head = `data: ${JSON.stringify(head).slice(0, -1)},`;
    }
    choice.opening = `${this.#head}"choices":[{"index":${choice.index},"delta":`;
    this.backpressure.write(`${choice.opening}{"role":"assistant","content":""},"finish_reason":null}]}\n\n`);
  }
}
