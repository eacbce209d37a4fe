import type { RunSummary } from "../loop/hook-types.ts";
import type { RequestRecord, Tally } from "../telemetry/record.ts";

export function costFields({ usage, cost }: Tally) {
  return { cost: cost?.total ?? null, cost_details: cost?.details, estimated: usage.estimated || undefined };
}

export function chatUsage(tally: Tally) {
  const { input, output, cacheRead, cacheWrite, reasoning, chatDetails } = tally.usage;
  return {
    prompt_tokens: input,
    completion_tokens: output,
    total_tokens: input + output,
    prompt_tokens_details: { cached_tokens: cacheRead, cache_write_tokens: cacheWrite, ...chatDetails?.prompt },
    completion_tokens_details: { reasoning_tokens: reasoning, ...chatDetails?.completion },
    ...costFields(tally),
  };
}

export function responsesUsage(tally: Tally) {
  const { input, output, cacheRead, cacheWrite, reasoning } = tally.usage;
  return {
    input_tokens: input,
    input_tokens_details: { cached_tokens: cacheRead, cache_write_tokens: cacheWrite },
    output_tokens: output,
    output_tokens_details: { reasoning_tokens: reasoning },
    total_tokens: input + output,
    ...costFields(tally),
  };
}

/** The `koine` field of an answer. */
export function koineField(record: RequestRecord, run?: RunSummary) {
  return { target: record.target?.name ?? null, attempts: record.attempts.length, warnings: record.warnings, run };
}
