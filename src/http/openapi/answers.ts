import { z } from "zod";
import { toolCall } from "../../api/chat/schema.ts";
import { jsonObject } from "../../api/common.ts";
import { newKey } from "../../config/key-schema.ts";
import { USAGE_FIELDS } from "../../store/store.ts";

// These describe what Koine sends. Nothing is parsed with them; a test holds real answers against them.

const count = z.int().min(0);
const names = z.array(z.string());
const unixTime = z.int().describe("Seconds since 1970.");
const listOf = (item: z.ZodType) => z.object({ object: z.literal("list"), data: z.array(item) });
const typed = z.looseObject({ type: z.string() });

const costFields = {
  cost: z.number().nullable().describe("USD, or null if the price is unknown."),
  cost_details: z.record(z.string(), z.number()).optional(),
  estimated: z.boolean().optional().describe("True if the provider gave no count."),
};
const cacheDetails = z.object({ cached_tokens: count, cache_write_tokens: count });
const reasoningDetails = z.object({ reasoning_tokens: count });

const chatUsage = z.object({
  prompt_tokens: count.describe("Includes tokens read from the cache and written to it."),
  completion_tokens: count.describe("Includes reasoning tokens."),
  total_tokens: count,
  prompt_tokens_details: cacheDetails,
  completion_tokens_details: reasoningDetails,
  ...costFields,
});

const run = z.object({
  id: z.string(),
  status: z.enum(["completed", "requires_action", "max_turns", "budget_exceeded", "timeout", "halted"]),
  turns: count,
  tool_calls: z.array(
    z.object({
      id: z.string(),
      name: z.string(),
      arguments: jsonObject,
      result: z.string().nullable(),
      error: z.string().nullable(),
      duration_ms: z.number(),
    }),
  ),
});

const report = z.object({
  target: z.string().nullable().describe("The provider:model that answered."),
  attempts: count.describe("Calls made to providers, over all turns."),
  warnings: z.array(z.object({ param: z.string(), message: z.string() })).describe("What was dropped or changed."),
  run: run.optional().describe("What the tool loop did."),
});

const messageFields = {
  role: z.literal("assistant"),
  content: z.string().nullable(),
  refusal: z.string().nullish(),
  annotations: z.array(typed).optional().describe("Citations, as url_citation."),
  reasoning_content: z.string().optional().describe("Readable reasoning."),
  reasoning_details: z.array(jsonObject).optional().describe("Opaque. Send it back with the message."),
};
const completionFields = { id: z.string(), created: unixTime, model: z.string() };
const finishReason = z.enum(["stop", "length", "tool_calls", "content_filter", "function_call"]);

const model = z.object({
  id: z.string(),
  object: z.literal("model"),
  created: unixTime,
  owned_by: z.string(),
  context_window: count.nullable(),
  max_output_tokens: count.nullable(),
  price: z.object({ input: z.number(), output: z.number() }).nullable().describe("USD per million tokens."),
  targets: names.optional().describe("Only on an alias."),
});

const key = z.object({
  object: z.literal("key"),
  id: z.string(),
  ...newKey.shape,
  source: z.enum(["config", "store"]),
  created_at: unixTime.nullable(),
  spent_usd: z.number().describe("In the budget's period, or in this month if there is no budget."),
  reserved_usd: z.number().describe("Held by calls in flight."),
  remaining_usd: z.number().nullable(),
  key: z.string().optional().describe("The secret. It is shown once, when it is created or rotated."),
});

const totals = z.object({
  ...Object.fromEntries(USAGE_FIELDS.filter((field) => field !== "nano_usd").map((field) => [field, count])),
  cost_usd: z.number(),
});
const label = z.string().optional();

export const ANSWERS = {
  Error: z.object({
    error: z.object({
      message: z.string(),
      type: z.string(),
      param: z.string().nullable().describe("The path of the request field at fault."),
      code: z.string().nullable(),
    }),
  }),
  KoineReport: report,
  ChatUsage: chatUsage,
  ChatCompletion: z.object({
    ...completionFields,
    object: z.literal("chat.completion"),
    choices: z.array(
      z.object({
        index: count,
        message: z.object({ ...messageFields, tool_calls: z.array(toolCall).optional() }),
        finish_reason: finishReason,
      }),
    ),
    usage: chatUsage,
    koine: report,
  }),
  ChatChunk: z.object({
    ...completionFields,
    object: z.literal("chat.completion.chunk"),
    choices: z.array(
      z.object({
        index: count,
        delta: z.object({ ...messageFields, tool_calls: z.array(jsonObject) }).partial(),
        finish_reason: finishReason.nullish(),
      }),
    ),
    usage: chatUsage.nullish().describe("On the last chunk, with stream_options.include_usage."),
    koine: z.union([report, z.object({ event: typed.describe("tool.started or tool.finished.") })]).optional(),
  }),
  Response: z.object({
    id: z.string(),
    object: z.literal("response"),
    created_at: unixTime,
    status: z.enum(["queued", "in_progress", "completed", "incomplete", "failed", "cancelled"]),
    model: z.string(),
    output: z.array(typed),
    error: z.object({ code: z.string(), message: z.string() }).nullable(),
    usage: z
      .object({
        input_tokens: count,
        input_tokens_details: cacheDetails,
        output_tokens: count,
        output_tokens_details: reasoningDetails,
        total_tokens: count,
        ...costFields,
      })
      .nullable(),
    koine: report.optional(),
  }),
  ResponseEvent: typed.extend({ sequence_number: count }),
  ResponseDeleted: z.object({ id: z.string(), object: z.literal("response.deleted"), deleted: z.literal(true) }),
  ResponseSteered: z.object({ id: z.string(), object: z.literal("response.steered"), accepted: z.literal(true) }),
  ItemList: listOf(typed).extend({
    first_id: z.string().nullable(),
    last_id: z.string().nullable(),
    has_more: z.boolean(),
  }),
  Embeddings: listOf(
    z.object({ object: z.literal("embedding"), index: count, embedding: z.union([z.array(z.number()), z.base64()]) }),
  ).extend({
    model: z.string(),
    usage: z.object({ prompt_tokens: count, total_tokens: count, ...costFields }),
    koine: report,
  }),
  Model: model,
  ModelList: listOf(model),
  ToolList: listOf(
    z.object({
      object: z.literal("tool"),
      name: z.string(),
      description: z.string().optional(),
      parameters: jsonObject,
      server: z.string().optional().describe("The MCP server that offers it."),
    }),
  ),
  Key: key,
  KeyList: listOf(key),
  KeyRevoked: z.object({ object: z.literal("key.revoked"), name: z.string(), revoked: z.literal(true) }),
  Usage: listOf(totals.extend({ day: label, key: label, key_id: label, model: label })).extend({ total: totals }),
  Status: z.object({
    version: z.string(),
    uptime_seconds: count,
    draining: z.boolean(),
    in_flight: count,
    reservations: count,
    store: z.object({
      type: z.string(),
      ok: z.boolean(),
      format: count,
      error: z.string().nullable(),
      backlog: count.describe("Writes that wait for the store to come back."),
    }),
    providers: z.array(z.object({ name: z.string(), type: z.string(), keys: count })),
    aliases: z.array(z.object({ name: z.string(), strategy: z.string(), targets: names })),
    targets: z.array(
      z.object({
        target: z.string(),
        breaker: z.enum(["closed", "open", "half_open"]),
        failures: count,
        retry_in_ms: z.number(),
        resting_keys: count,
      }),
    ),
    tools: names,
    mcp: names,
  }),
  Health: z.object({ status: z.enum(["ok", "ready", "draining"]) }),
};
