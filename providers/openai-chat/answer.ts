import type { Decoder, Endpoint } from "../canonical/adapter.ts";
import { type Emit, emitFor } from "../canonical/events.ts";
import { type JsonObject, otherFields } from "../canonical/json.ts";
import { count } from "../canonical/usage.ts";
import { malformed, parseFrame, reportedFailure } from "../common/failures.ts";
import { progressOf } from "../common/writer.ts";
import { ChoiceReader, type WireChoice } from "./choice.ts";
import { readUsage, type WireUsage } from "./usage.ts";

interface WireAnswer {
  object?: string;
  model?: string;
  choices?: WireChoice[] | null;
  usage?: WireUsage | null;
  x_groq?: { usage?: WireUsage };
  error?: unknown;
}

const KNOWN_FIELDS = new Set([
  "id",
  "object",
  "created",
  "model",
  "choices",
  "usage",
  "x_groq",
  "obfuscation",
  "koine",
]);
const MAX_CHOICES = 128;

export class ChatDecoder implements Decoder {
  progress: Decoder["progress"] = "open";
  readonly #emit: Emit;
  readonly #endpoint: Endpoint;
  readonly #choices: ChoiceReader[] = [];
  /** Unknown fields tend to repeat on every chunk, so their last values are emitted once, at the end. */
  #others: JsonObject | undefined;
  #model: string | undefined;

  constructor(emit: Emit, endpoint: Endpoint) {
    this.#emit = emit;
    this.#endpoint = endpoint;
  }

  frame(data: string, name?: string): void {
    if (data.startsWith("[DONE]")) {
      if (!this.#choices.length) throw malformed("a stream with no answer in it");
      this.progress = "closed";
      return;
    }
    const chunk = parseFrame(data);
    if (name === "error") throw reportedFailure(chunk);
    this.#read(chunk, true);
    this.progress = progressOf(this.#choices);
  }

  whole(body: JsonObject): void {
    this.#read(body, false);
    if (!this.#choices.length) throw malformed("an answer with no choices");
  }

  end(): void {
    const others = this.#others;
    if (others) this.#emit({ type: "extra", format: "openai-chat", place: "answer", fields: others });
    this.#choices[0]?.citeSources(others?.citations, others?.search_results);
    for (const choice of this.#choices) choice.end();
  }

  #read(body: JsonObject, streamed: boolean): void {
    const answer = body as WireAnswer;
    if (answer.error || answer.object === "error") throw reportedFailure(body);
    if (!this.#model && answer.model && typeof answer.model === "string") {
      this.#model = answer.model;
      this.#emit({ type: "model", id: answer.model });
    }
    const others = otherFields(body, KNOWN_FIELDS);
    if (others) this.#others = Object.assign(this.#others ?? {}, others);

    const counted = answer.usage ?? answer.x_groq?.usage;
    const usage = counted && readUsage(counted, this.#others?.service_tier, this.#endpoint.traits);
    if (usage) this.#emit({ type: "usage", usage });

    for (const choice of answer.choices ?? []) {
      const index = count(choice.index);
      if (index >= MAX_CHOICES) throw malformed(`a choice numbered ${index}`);
      while (this.#choices.length <= index) {
        this.#choices.push(new ChoiceReader(emitFor(this.#choices.length, this.#emit), this.#endpoint));
      }
      this.#choices[index]?.read(choice, streamed);
    }
  }
}
