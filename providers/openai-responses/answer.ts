import type { Decoder, Endpoint } from "../canonical/adapter.ts";
import type { Emit, FinishReason } from "../canonical/events.ts";
import { type JsonObject, otherFields } from "../canonical/json.ts";
import { count } from "../canonical/usage.ts";
import { malformed, parseFrame, reportedFailure } from "../common/failures.ts";
import { type CostFields, statedCost } from "../common/openai.ts";
import { EventWriter } from "../common/writer.ts";
import { type ItemEvent, ItemReader, type WireItem } from "./items.ts";

interface WireResponse {
  model?: string;
  status?: string;
  error?: unknown;
  incomplete_details?: { reason?: string } | null;
  output?: WireItem[];
  service_tier?: string;
  usage?:
    | (CostFields & {
        input_tokens?: number;
        output_tokens?: number;
        input_tokens_details?: { cached_tokens?: number; cache_write_tokens?: number } | null;
        output_tokens_details?: { reasoning_tokens?: number } | null;
      })
    | null;
}

/** What Koine's own response object states. The rest of the provider's rides along. */
const KNOWN_FIELDS = new Set([
  ...[
    "id",
    "object",
    "created_at",
    "completed_at",
    "status",
    "error",
    "incomplete_details",
    "model",
    "output",
    "usage",
  ],
  ...["background", "store", "previous_response_id", "instructions", "metadata", "tools", "tool_choice", "output_text"],
  ...["parallel_tool_calls", "text", "max_output_tokens", "koine"],
]);

export class ResponsesDecoder implements Decoder {
  progress: Decoder["progress"] = "open";
  readonly #writer: EventWriter;
  readonly #items: ItemReader;
  #reason: FinishReason = "stop";

  constructor(emit: Emit, { issuer }: Endpoint) {
    this.#writer = new EventWriter(emit);
    this.#items = new ItemReader(this.#writer, issuer);
  }

  frame(data: string, name?: string): void {
    if (data.startsWith("[DONE]")) return;
    const frame = parseFrame(data);
    const event = frame as ItemEvent & { response?: WireResponse; error?: unknown };
    switch (event.type ?? name) {
      case "response.created":
        this.#writer.model(event.response?.model);
        break;
      case "response.completed":
      case "response.incomplete":
      case "response.failed":
        this.#conclude(event.response ?? {}, event.type === "response.failed");
        this.progress = "closed";
        break;
      case "error":
        throw reportedFailure(frame);
      default:
        if (event.error && !event.type) throw reportedFailure(frame);
        this.#items.event(event);
    }
  }

  whole(body: JsonObject): void {
    const response = body as WireResponse;
    if (!response.error && !Array.isArray(response.output)) throw malformed("a response with no output");
    this.#writer.model(response.model);
    this.#conclude(response, response.status === "failed" || response.status === "cancelled");
  }

  end(): void {
    this.#writer.finish(this.#reason);
  }

  #conclude(response: WireResponse, failed: boolean): void {
    if (failed || response.error) {
      this.#usage(response);
      throw reportedFailure({ error: response.error ?? { message: "The response failed." } });
    }
    this.#items.catchUp(response.output ?? []);
    this.#usage(response);
    const fields = otherFields(response, KNOWN_FIELDS);
    if (fields) this.#writer.emit({ type: "extra", format: "openai-responses", place: "answer", fields });
    if (response.status !== "incomplete") return;
    this.#reason = response.incomplete_details?.reason === "content_filter" ? "content_filter" : "length";
  }

  #usage({ usage, service_tier }: WireResponse): void {
    if (!usage) return;
    this.#writer.emit({
      type: "usage",
      usage: {
        input: count(usage.input_tokens),
        output: count(usage.output_tokens),
        cacheRead: count(usage.input_tokens_details?.cached_tokens),
        cacheWrite: count(usage.input_tokens_details?.cache_write_tokens),
        reasoning: count(usage.output_tokens_details?.reasoning_tokens),
        billing: { cost: statedCost(usage), serviceTier: service_tier, ...this.#items.searches },
      },
    });
  }
}
