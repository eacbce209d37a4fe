import type { Decoder, Endpoint } from "../canonical/adapter.ts";
import type { Emit, FinishReason } from "../canonical/events.ts";
import { type JsonObject, parseExact } from "../canonical/json.ts";
import { count } from "../canonical/usage.ts";
import { REDACTED } from "../common/claude.ts";
import { malformed, parseFrame, reportedFailure } from "../common/failures.ts";
import { argumentText, EventWriter } from "../common/writer.ts";

interface WireCitation {
  url?: string;
  title?: string;
}

type Block = JsonObject & {
  type?: string;
  text?: string;
  thinking?: string;
  signature?: string;
  data?: string;
  citations?: WireCitation[] | null;
};

interface WireUsage {
  input_tokens?: number | null;
  output_tokens?: number;
  cache_read_input_tokens?: number | null;
  cache_creation_input_tokens?: number | null;
  cache_creation?: { ephemeral_1h_input_tokens?: number } | null;
  output_tokens_details?: { thinking_tokens?: number } | null;
  server_tool_use?: { web_search_requests?: number } | null;
  service_tier?: string | null;
  speed?: string | null;
}

interface Ending {
  stop_reason?: string | null;
  stop_details?: { explanation?: string } | null;
}

interface WireMessage extends Ending {
  model?: string;
  content?: Block[];
  usage?: WireUsage;
}

interface WireEvent {
  type?: string;
  index?: number;
  message?: WireMessage;
  content_block?: Block;
  delta?: Block & Ending & { partial_json?: string; citation?: WireCitation; content?: string };
  usage?: WireUsage;
}

interface OpenBlock {
  block: Block;
  /** Where it begins in the answer's text. */
  start: number;
  input: string;
}

const FINISH_REASONS: Record<string, FinishReason> = {
  max_tokens: "length",
  model_context_window_exceeded: "length",
  refusal: "content_filter",
  pause_turn: "paused",
};

/** Nearly every event of a stream. Its text has no escape, so it needs no parsing; any other spelling takes the long way. */
const PLAIN_TEXT_DELTA =
  /^\{"type":"content_block_delta","index":\d+,"delta":\{"type":"text_delta","text":"([^"\\\p{Cc}]*)"\} *\}$/u;

export class AnthropicDecoder implements Decoder {
  progress: Decoder["progress"] = "open";
  readonly #writer: EventWriter;
  readonly #issuer: string;
  readonly #blocks = new Map<number | undefined, OpenBlock>();
  #usage: WireUsage = {};
  #reason: FinishReason = "stop";

  constructor(emit: Emit, { issuer }: Endpoint) {
    this.#writer = new EventWriter(emit);
    this.#issuer = issuer;
  }

  frame(data: string): void {
    const plainText = PLAIN_TEXT_DELTA.exec(data);
    if (plainText) {
      this.#writer.text(plainText[1]);
      return;
    }
    const frame = parseFrame(data);
    const event = frame as WireEvent;
    switch (event.type) {
      case "content_block_delta":
        this.#grow(event.index, event.delta ?? {});
        break;
      case "content_block_start":
        this.#open(event.index, event.content_block ?? {});
        break;
      case "content_block_stop":
        this.#close(event.index);
        break;
      case "message_start":
        this.#begin(event.message ?? {});
        break;
      case "message_delta":
        this.#count(event.usage);
        this.#conclude(event.delta ?? {});
        break;
      case "message_stop":
        this.progress = "closed";
        break;
      case "error":
        throw reportedFailure(frame);
    }
  }

  whole(body: JsonObject): void {
    if (body.type === "error") throw reportedFailure(body);
    if (!Array.isArray(body.content)) throw malformed("a message with no content");
    this.#begin(body as WireMessage);
  }

  end(): void {
    this.#writer.finish(this.#reason);
  }

  #begin(message: WireMessage): void {
    this.#writer.model(message.model);
    this.#count(message.usage);
    for (const block of message.content ?? []) {
      this.#open(undefined, block);
      this.#close(undefined);
    }
    this.#conclude(message);
  }

  #open(index: number | undefined, block: Block): void {
    const writer = this.#writer;
    this.#blocks.set(index, { block, start: writer.textLength, input: "" });
    if (block.type === "text") writer.text(block.text);
    else if (block.type === "thinking") writer.reasoning(block.thinking);
    else if (block.type === "tool_use") writer.openCall(index, block.name, block.id);
  }

  #grow(index: number | undefined, delta: NonNullable<WireEvent["delta"]>): void {
    if (delta.type === "text_delta") {
      this.#writer.text(delta.text);
      return;
    }
    const open = this.#blocks.get(index);
    if (!open) return;
    const { block } = open;
    if (delta.type === "thinking_delta") {
      block.thinking = (block.thinking ?? "") + (delta.thinking ?? "");
      this.#writer.reasoning(delta.thinking);
    } else if (delta.type === "input_json_delta") {
      open.input += delta.partial_json ?? "";
      this.#writer.appendArguments(index, delta.partial_json);
    } else if (delta.type === "signature_delta") block.signature = (block.signature ?? "") + (delta.signature ?? "");
    else if (delta.citation) block.citations = [...(block.citations ?? []), delta.citation];
    else if (delta.type === "compaction_delta") block.content = delta.content;
  }

  #close(index: number | undefined): void {
    const open = this.#blocks.get(index);
    if (!open) return;
    this.#blocks.delete(index);
    const { block, start, input } = open;
    const writer = this.#writer;
    const issuer = this.#issuer;
    switch (block.type) {
      case "text":
        for (const { url, title } of block.citations ?? []) writer.cite(url, title, start);
        break;
      case "thinking":
        if (block.signature)
          writer.emit({ type: "seal", seal: { issuer, signature: block.signature, text: block.thinking } });
        break;
      case "redacted_thinking":
        writer.emit({ type: "seal", seal: { issuer, signature: block.data, tag: REDACTED } });
        break;
      case "tool_use":
        if (!input) writer.appendArguments(index, argumentText(block.input));
        writer.closeCall(index);
        break;
      default: {
        // A tool that Anthropic ran itself, or that tool's result.
        const value = input ? { ...block, input: parseExact(input) ?? {} } : block;
        writer.emit({ type: "native", part: { type: "native", format: "anthropic", value, issuer } });
      }
    }
  }

  #conclude({ stop_reason, stop_details }: Ending): void {
    if (!stop_reason) return;
    this.progress = "complete";
    this.#reason = FINISH_REASONS[stop_reason] ?? "stop";
    if (stop_reason === "refusal") this.#writer.refusal(stop_details?.explanation);
  }

  /** A later count replaces an earlier one, field by field: the input grows while Anthropic runs tools. */
  #count(update: WireUsage | undefined): void {
    if (!update) return;
    for (const key in update) if (update[key as keyof WireUsage] === null) delete update[key as keyof WireUsage];
    const usage = Object.assign(this.#usage, update);
    const cacheRead = count(usage.cache_read_input_tokens);
    const cacheWrite = count(usage.cache_creation_input_tokens);
    this.#writer.emit({
      type: "usage",
      usage: {
        input: count(usage.input_tokens) + cacheRead + cacheWrite,
        output: count(usage.output_tokens),
        cacheRead,
        cacheWrite,
        reasoning: count(usage.output_tokens_details?.thinking_tokens),
        billing: {
          cacheWriteHour: count(usage.cache_creation?.ephemeral_1h_input_tokens),
          webSearches: count(usage.server_tool_use?.web_search_requests),
          serviceTier: (usage.speed === "fast" ? usage.speed : usage.service_tier) ?? undefined,
        },
      },
    });
  }
}
