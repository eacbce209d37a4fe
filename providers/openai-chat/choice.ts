import type { Endpoint } from "../canonical/adapter.ts";
import type { Emit, ExtraPlace, FinishReason } from "../canonical/events.ts";
import { isObject, type JsonObject, otherFields } from "../canonical/json.ts";
import { malformed, reportedFailure } from "../common/failures.ts";
import { argumentText, EventWriter, isText } from "../common/writer.ts";
import { addDetail, ON_CALL, sealDetails } from "./seals.ts";

interface Signed {
  extra_content?: { google?: { thought_signature?: string } };
}

interface WireCall extends Signed {
  index?: number;
  id?: string;
  function?: { name?: string; arguments?: unknown };
  custom?: { name?: string; input?: string };
}

interface WireMessage extends Signed {
  content?: string | { type?: string; text?: string; thinking?: { text?: string }[] }[] | null;
  refusal?: string | null;
  reasoning?: string | null;
  reasoning_content?: string | null;
  reasoning_details?: unknown[] | null;
  tool_calls?: WireCall[] | null;
  annotations?: { url_citation?: { url?: string; title?: string; start_index?: number; end_index?: number } }[] | null;
}

export interface WireChoice {
  index?: number;
  delta?: WireMessage | null;
  message?: WireMessage | null;
  finish_reason?: string | null;
  error?: unknown;
}

const KNOWN_IN_CHOICE = new Set(["index", "delta", "message", "finish_reason", "text"]);
const KNOWN_IN_MESSAGE = new Set([
  ...["role", "content", "refusal", "tool_calls", "function_call", "annotations", "channel", "prefix", "index"],
  ...["reasoning", "reasoning_content", "reasoning_details", "extra_content", "thought_signature"],
]);

const FINISH_REASONS: Record<string, FinishReason> = {
  length: "length",
  model_length: "length",
  max_tokens: "length",
  content_filter: "content_filter",
  sensitive: "content_filter",
};
const FAILED_REASONS = new Set(["error", "network_error", "insufficient_system_resource"]);

/** Reads one choice, from its deltas or from its whole message. */
export class ChoiceReader {
  finished = false;
  readonly #writer: EventWriter;
  readonly #endpoint: Endpoint;
  readonly #details: JsonObject[] = [];
  readonly #callIds: unknown[] = [];
  /** For each index in use: the id it was last given, and arguments that came ahead of the name. */
  #slots?: Map<unknown, { id?: string; early: string }>;
  #lastKey: unknown = 0;
  #reason: FinishReason = "stop";
  #owedReasoning = "";
  #cited = false;

  constructor(emit: Emit, endpoint: Endpoint) {
    this.#writer = new EventWriter(emit);
    this.#endpoint = endpoint;
  }

  read(choice: WireChoice, streamed: boolean): void {
    const reason = choice.finish_reason;
    if (choice.error) throw reportedFailure({ error: choice.error });
    if (reason && FAILED_REASONS.has(reason)) throw malformed(`an answer that it ended with "${reason}"`);
    this.#rideAlong(choice, KNOWN_IN_CHOICE, "choice");
    // Perplexity's last chunk repeats the whole text in `message`.
    const message = streamed ? choice.delta : choice.message;
    if (message) this.#readMessage(message, streamed);
    if (!reason) return;
    this.finished = true;
    this.#reason = FINISH_REASONS[reason] ?? this.#reason;
  }

  /** Perplexity lists its sources beside the choices, as bare URLs. */
  citeSources(urls: unknown, results: unknown): void {
    if (this.#cited || !Array.isArray(urls)) return;
    const described = Array.isArray(results) ? results.filter(isObject) : [];
    for (const url of urls) this.#writer.cite(url, described.find((result) => result.url === url)?.title, 0);
  }

  end(): void {
    const seal = sealDetails(this.#details, this.#callIds, this.#endpoint.issuer);
    if (seal) this.#writer.emit({ type: "seal", seal });
    this.#writer.finish(this.#reason);
  }

  #readMessage(message: WireMessage, streamed: boolean): void {
    const writer = this.#writer;
    this.#rideAlong(message, KNOWN_IN_MESSAGE, "message");
    const details = message.reasoning_details?.filter(isObject);
    for (const detail of details ?? []) addDetail(this.#details, detail);
    const inDetails = details?.map((detail) => detail.text ?? detail.summary ?? "").join("");
    this.#reasoning(message.reasoning_content || message.reasoning || inDetails);

    if (!Array.isArray(message.content)) writer.text(message.content);
    else {
      for (const part of message.content) {
        if (part.type === "thinking") this.#reasoning(part.thinking?.map(({ text }) => text ?? "").join(""));
        else writer.text(part.text);
      }
    }
    writer.refusal(message.refusal);
    for (const { url_citation: cited } of message.annotations ?? []) {
      this.#cited ||= Boolean(cited);
      writer.cite(cited?.url, cited?.title, cited?.start_index ?? undefined, cited?.end_index ?? undefined);
    }
    this.#sealSignature(message);
    for (const call of message.tool_calls ?? []) this.#readCall(call, streamed);
  }

  #reasoning(text: unknown): void {
    this.#writer.reasoning(text);
    if (isText(text) && this.#endpoint.traits.signedTurns === "stand-in") this.#owedReasoning += text;
  }

  #readCall(call: WireCall, streamed: boolean): void {
    const writer = this.#writer;
    const name = call.function?.name || call.custom?.name;
    // With neither index nor id, only a name shows that a call begins.
    const key = streamed ? (call.index ?? (call.id || (name ? Symbol() : this.#lastKey))) : Symbol();
    const text = argumentText(call.function?.arguments) || call.custom?.input || "";
    this.#lastKey = key;
    this.#slots ??= new Map();
    const slot = this.#slots.get(key) ?? { early: "" };
    // Some vendors give every call the index 0.
    const isAnother = Boolean(call.id && slot.id && call.id !== slot.id && name);
    if (writer.isOpen(key) && !isAnother) {
      writer.appendArguments(key, text);
      return;
    }
    const id = call.id || slot.id;
    this.#slots.set(key, { id, early: name ? "" : slot.early + text });
    if (!name) return;

    if (this.#owedReasoning)
      writer.emit({ type: "seal", seal: { issuer: this.#endpoint.issuer, text: this.#owedReasoning } });
    this.#owedReasoning = "";
    this.#sealSignature(call);
    this.#callIds.push(id);
    if (call.function?.name) writer.openCall(key, name, id);
    else writer.openFreeformCall(key, name, id);
    writer.appendArguments(key, slot.early + text);
  }

  #sealSignature({ extra_content }: Signed): void {
    const signature = extra_content?.google?.thought_signature;
    if (isText(signature))
      this.#writer.emit({ type: "seal", seal: { issuer: this.#endpoint.issuer, tag: ON_CALL, signature } });
  }

  #rideAlong(object: object, known: Set<string>, place: ExtraPlace): void {
    const others = otherFields(object, known);
    const fields = others && Object.entries(others).filter(([, value]) => saysSomething(value));
    if (fields?.length)
      this.#writer.emit({ type: "extra", format: "openai-chat", place, fields: Object.fromEntries(fields) });
  }
}

/** Some vendors send every field of OpenAI's schema, filled with zero values. */
function saysSomething(value: unknown): boolean {
  return typeof value === "object" && value !== null ? Object.values(value).some(saysSomething) : Boolean(value);
}
