import type { EmbeddingCodec } from "../canonical/adapter.ts";
import { isObject, type JsonObject } from "../canonical/json.ts";
import type { Output } from "../canonical/request.ts";
import { count } from "../canonical/usage.ts";

/** Request fields that mean the same in both of OpenAI's APIs. */
export const COMMON_FIELDS = [
  "metadata",
  "safety_identifier",
  "service_tier",
  "prompt_cache_retention",
  "prompt_cache_options",
  "moderation",
];

/** Those of them that cannot raise the price. */
export const HARMLESS_COMMON_FIELDS = ["metadata", "safety_identifier", "prompt_cache_retention", "moderation"];

export function jsonSchemaFormat({ name, description, schema, strict }: Output): JsonObject {
  return { name: (name ?? "response").replace(/[^\w-]/g, "_").slice(0, 64) || "response", description, schema, strict };
}

export interface CostFields {
  cost?: unknown;
  cost_in_usd_ticks?: unknown;
  is_byok?: boolean;
  cost_details?: { upstream_inference_cost?: unknown } | null;
}

/** The bill in USD, from the vendors that state it. */
export function statedCost(usage: CostFields): number | undefined {
  if (isAmount(usage.cost_in_usd_ticks)) return usage.cost_in_usd_ticks / 1e10; // xAI
  const cost = isObject(usage.cost) ? usage.cost.total_cost : usage.cost; // Perplexity; OpenRouter
  if (!isAmount(cost)) return undefined;
  // With the user's own key, OpenRouter's cost is only its fee.
  const vendorBill = usage.is_byok && usage.cost_details?.upstream_inference_cost;
  return cost + (isAmount(vendorBill) ? vendorBill : 0);
}

function isAmount(value: unknown): value is number {
  return typeof value === "number" && value >= 0 && Number.isFinite(value);
}

interface EmbeddingList {
  data?: { index?: number; embedding: number[] | string }[];
  usage?: CostFields & { prompt_tokens?: number; total_tokens?: number };
}

export const openaiEmbeddings: EmbeddingCodec = {
  batchSize: () => 2048,
  encode: ({ inputs, dimensions }, { model, traits }) => ({
    path: "/embeddings",
    body: { input: inputs, [traits.dimensionsField]: dimensions },
    pinned: { model, encoding_format: "float" },
  }),
  decode(body) {
    const { data = [], usage } = body as EmbeddingList;
    return {
      vectors: data.toSorted((a, b) => (a.index ?? 0) - (b.index ?? 0)).map(({ embedding }) => floats(embedding)),
      inputTokens: count(usage?.prompt_tokens ?? usage?.total_tokens) || undefined,
      cost: usage && statedCost(usage),
    };
  },
};

function floats(embedding: number[] | string): number[] {
  if (typeof embedding !== "string") return embedding;
  return Array.from(new Float32Array(Uint8Array.from(Buffer.from(embedding, "base64")).buffer));
}
