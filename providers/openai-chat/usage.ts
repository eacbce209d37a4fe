import { type JsonObject, otherFields } from "../canonical/json.ts";
import type { Traits } from "../canonical/traits.ts";
import { count, type Usage } from "../canonical/usage.ts";
import { type CostFields, statedCost } from "../common/openai.ts";

export interface WireUsage extends CostFields {
  prompt_tokens?: number;
  completion_tokens?: number;
  total_tokens?: number;
  prompt_tokens_details?: JsonObject | null;
  completion_tokens_details?: JsonObject | null;
  prompt_cache_hit_tokens?: number; // DeepSeek
  num_cached_tokens?: number; // Mistral
  cached_tokens?: number; // Moonshot
}

const KNOWN_DETAILS = new Set(["cached_tokens", "cache_write_tokens", "reasoning_tokens"]);

export function readUsage(usage: WireUsage, serviceTier: unknown, traits: Traits): Usage | undefined {
  const input = count(usage.prompt_tokens);
  const completion = count(usage.completion_tokens);
  if (!input && !completion) return undefined;
  const prompt = usage.prompt_tokens_details ?? {};
  const output = usage.completion_tokens_details ?? {};
  // Some vendors count reasoning in the total alone, or beside the completion.
  const stated = count(output.reasoning_tokens);
  const apart = traits.reasoningCountedApart ? stated : count(count(usage.total_tokens) - input - completion);
  return {
    input,
    output: completion + apart,
    cacheRead: count(
      prompt.cached_tokens || usage.prompt_cache_hit_tokens || usage.num_cached_tokens || usage.cached_tokens,
    ),
    cacheWrite: count(prompt.cache_write_tokens),
    reasoning: stated || apart,
    billing: {
      cost: statedCost(usage),
      serviceTier: typeof serviceTier === "string" ? serviceTier : undefined,
      audioInput: count(prompt.audio_tokens),
      audioOutput: count(output.audio_tokens),
      webSearches: traits.searchBilling === "per-answer" ? 1 : 0,
    },
    chatDetails: { prompt: otherFields(prompt, KNOWN_DETAILS), completion: otherFields(output, KNOWN_DETAILS) },
  };
}
