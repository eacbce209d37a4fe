import type { Decoder, Endpoint } from "../canonical/adapter.ts";
import type { Emit, FinishReason } from "../canonical/events.ts";
import type { JsonObject } from "../canonical/json.ts";
import { count } from "../canonical/usage.ts";
import { REDACTED } from "../common/claude.ts";
import { malformed, parseFrame, reportedFailure } from "../common/failures.ts";
import { EventWriter } from "../common/writer.ts";

interface WireCitation {
  title?: string;
  location?: { web?: { url?: string; domain?: string } };
}

interface ToolUse {
  toolUseId?: string;
  name?: string;
  type?: string;
  input?: unknown;
}

interface Reasoning {
  text?: string;
  signature?: string;
  redactedContent?: string;
}

interface Block {
  text?: string;
  toolUse?: ToolUse;
  reasoningContent?: Reasoning & { reasoningText?: Reasoning };
  citationsContent?: { content?: { text?: string }[]; citations?: WireCitation[] };
  citation?: WireCitation;
}

interface Payload {
  output?: { message?: { content?: Block[] } };
  contentBlockIndex?: number;
  start?: Block;
  delta?: Block;
  stopReason?: string;
  serviceTier?: { type?: string };
  usage?: {
    inputTokens?: number;
    outputTokens?: number;
    cacheReadInputTokens?: number;
    cacheWriteInputTokens?: number;
    cacheDetails?: { ttl?: string; inputTokens?: number }[];
  };
}

const FINISH_REASONS: Record<string, FinishReason> = {
  max_tokens: "length",
  model_context_window_exceeded: "length",
  guardrail_intervened: "content_filter",
  content_filtered: "content_filter",
  refusal: "content_filter",
};

export class BedrockDecoder implements Decoder {
  progress: Decoder["progress"] = "open";
  readonly #writer: EventWriter;
  readonly #issuer: string;
  #reason: FinishReason = "stop";
  // Of the block being read. Blocks never overlap.
  #thought: Required<Reasoning> = { text: "", signature: "", redactedContent: "" };
  #citations: WireCitation[] = [];
  #textStart = 0;

  constructor(emit: Emit, { issuer }: Endpoint) {
    this.#writer = new EventWriter(emit);
    this.#issuer = issuer;
  }

  frame(data: string, name = ""): void {
    const frame = parseFrame(data);
    const payload = frame as Payload;
    const index = payload.contentBlockIndex;
    switch (name) {
      case "contentBlockDelta":
        this.#grow(payload.delta ?? {});
        this.#writer.appendArguments(index, payload.delta?.toolUse?.input);
        break;
      case "contentBlockStart":
        if (isCall(payload.start?.toolUse))
          this.#writer.openCall(index, payload.start.toolUse.name, payload.start.toolUse.toolUseId);
        break;
      case "contentBlockStop":
        this.#writer.closeCall(index);
        this.#closeBlock();
        break;
      case "messageStop":
        this.#conclude(payload);
        this.progress = "complete";
        break;
      case "metadata":
        this.#count(payload);
        if (this.progress === "complete") this.progress = "closed";
        break;
      default:
        if (/exception|error/i.test(name)) throw reportedFailure(frame, name);
    }
  }

  whole(body: JsonObject): void {
    const payload = body as Payload;
    const content = payload.output?.message?.content;
    if (!content) throw malformed("an answer with no message");
    this.#count(payload);
    for (const block of content) {
      const { toolUse, citationsContent } = block;
      if (isCall(toolUse)) this.#writer.wholeCall(toolUse.name, toolUse.input, toolUse.toolUseId);
      for (const inner of [block, ...(citationsContent?.content ?? [])]) this.#grow(inner);
      this.#citations.push(...(citationsContent?.citations ?? []));
      this.#closeBlock();
    }
    this.#conclude(payload);
  }

  end(): void {
    this.#closeBlock();
    this.#writer.finish(this.#reason);
  }

  #grow({ text, reasoningContent, citation }: Block): void {
    this.#writer.text(text);
    if (citation) this.#citations.push(citation);
    if (!reasoningContent) return;
    const piece = reasoningContent.reasoningText ?? reasoningContent;
    this.#writer.reasoning(piece.text);
    for (const field of ["text", "signature", "redactedContent"] as const) this.#thought[field] += piece[field] ?? "";
  }

  #closeBlock(): void {
    const writer = this.#writer;
    const issuer = this.#issuer;
    const { text, signature, redactedContent } = this.#thought;
    if (redactedContent) writer.emit({ type: "seal", seal: { issuer, signature: redactedContent, tag: REDACTED } });
    else if (signature) writer.emit({ type: "seal", seal: { issuer, signature, text } });
    for (const { location, title } of this.#citations)
      writer.cite(location?.web?.url, title ?? location?.web?.domain, this.#textStart);
    this.#thought = { text: "", signature: "", redactedContent: "" };
    this.#citations = [];
    this.#textStart = writer.textLength;
  }

  #conclude({ stopReason = "" }: Payload): void {
    if (stopReason.startsWith("malformed_")) throw malformed(`an answer that it ended with ${stopReason}`);
    this.#reason = FINISH_REASONS[stopReason] ?? "stop";
  }

  #count({ usage, serviceTier }: Payload): void {
    if (!usage) return;
    const cacheRead = count(usage.cacheReadInputTokens);
    const cacheWrite = count(usage.cacheWriteInputTokens);
    const cacheWriteHour = count(usage.cacheDetails?.find(({ ttl }) => ttl === "1h")?.inputTokens);
    this.#writer.emit({
      type: "usage",
      usage: {
        input: count(usage.inputTokens) + cacheRead + cacheWrite,
        output: count(usage.outputTokens),
        cacheRead,
        cacheWrite,
        reasoning: 0,
        billing: { cacheWriteHour, serviceTier: serviceTier?.type },
      },
    });
  }
}

/** Bedrock shows the tools that it ran itself in the same form as the client's. */
function isCall(toolUse: ToolUse | undefined): toolUse is ToolUse {
  return toolUse !== undefined && toolUse.type !== "server_tool_use";
}
