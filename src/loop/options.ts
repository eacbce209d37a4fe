import { z } from "zod";
import { extend } from "../../providers/canonical/json.ts";

/** The `koine` object of a request, or of an alias's defaults. */
export const koineOptions = z.strictObject({
  tools: z.array(z.string()).optional().describe("Registered tools to offer and run in the gateway."),
  max_turns: z.int().positive().optional(),
  max_cost_usd: z.number().min(0).optional(),
  until_tool: z.string().optional().describe("Go on until the model calls this tool."),
  context: z.record(z.string(), z.unknown()).optional().describe("Handed to tools and hooks, never to the model."),
  compaction: z
    .union([
      z.boolean(),
      z.strictObject({
        reserve_tokens: z.int().min(0).optional(),
        keep_recent_tokens: z.int().min(0).optional(),
        fallback: z.enum(["truncate", "error"]).optional(),
      }),
    ])
    .optional(),
  validate_output: z.boolean().optional().describe("Check JSON output against its schema, and repair it once."),
  cache: z.enum(["auto", "off"]).optional(),
  strict: z.boolean().optional().describe("Turn every warning into a 400."),
  provider_options: z.record(z.string(), z.record(z.string(), z.unknown())).optional(),
});

export type KoineOptions = z.infer<typeof koineOptions>;
export type CompactionOptions = Exclude<KoineOptions["compaction"], boolean | undefined>;

/** The client's options win, except that it can only lower a limit, and cannot replace the alias's context. */
export function mergeOptions(alias: KoineOptions, client: KoineOptions, loopMaxTurns: number) {
  const costCaps = [alias.max_cost_usd, client.max_cost_usd].filter((cap) => cap !== undefined);
  return extend(
    { ...alias, ...client },
    {
      max_turns: Math.min(alias.max_turns ?? loopMaxTurns, client.max_turns ?? Infinity),
      max_cost_usd: costCaps.length ? Math.min(...costCaps) : undefined,
      context: { ...client.context, ...alias.context },
    },
  );
}

export type RunOptions = ReturnType<typeof mergeOptions>;
