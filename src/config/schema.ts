import { z } from "zod";
import { PROVIDER_TYPES } from "../../providers/presets.ts";
import { jsonObject } from "../api/common.ts";
import { aliasDefaults } from "../api/defaults.ts";
import { HOOK_POINTS } from "../loop/hook-types.ts";
import { flag, headers, httpUrl, millis, number, secret, section, text, whole } from "./fields.ts";
import { newKey } from "./key-schema.ts";
import { traitOverrides } from "./traits-schema.ts";

export const port = number(z.int().min(0).max(65_535));

/** Browsers send an origin in lower case and with no path, and it must match to the letter. */
const origin = z
  .string()
  .toLowerCase()
  .overwrite((written) => written.replace(/\/$/, ""))
  .regex(/^(\*|null|[a-z][a-z0-9+.-]*:\/\/[^/*\s]+)$/, "must be * or an origin, such as https://app.example.com");

const server = z.strictObject({
  host: text.default("127.0.0.1"),
  port: port.default(4000),
  max_body_mb: number(z.number().positive().max(500)).default(32),
  max_in_flight: whole(1).default(20_000).describe("Past this many model requests, new ones get 503 at once."),
  heartbeat_ms: millis().default(15_000).describe("How long a stream may stay silent before a keep-alive is sent."),
  drain_ms: millis(0).default(30_000).describe("How long requests may take to finish after SIGTERM."),
  cors_origins: z.array(origin).default([]),
  allow_anonymous: flag.default(false).describe("Needed to serve beyond loopback with no keys."),
});

const provider = z.strictObject({
  type: z.enum(PROVIDER_TYPES).optional().describe("Default: the provider's name."),
  api: z.enum(["chat", "responses"]).optional().describe("Pins one of OpenAI's APIs."),
  base_url: httpUrl.optional(),
  api_key: z
    .union([secret, z.array(secret).min(1)])
    .optional()
    .describe("One key, or a pool of them."),
  api_version: text.optional().describe("Azure's api-version parameter."),
  headers: headers.optional(),
  extra_body: jsonObject.optional().describe("Merged into every request body."),
  cache: z.enum(["auto", "off"]).optional().describe("auto places prompt-cache marks."),
  region: z
    .string()
    .regex(/^[a-z0-9-]+$/)
    .optional(),
  location: z
    .string()
    .regex(/^[a-z0-9-]+$/)
    .optional()
    .describe("Google's word for region."),
  project: text.optional(),
  access_key_id: secret.optional(),
  secret_access_key: secret.optional(),
  session_token: secret.optional(),
  credentials: z.union([text, jsonObject]).optional().describe("ambient, or a Google service account's JSON."),
});

const weighted = z.strictObject({ target: text, weight: number(z.number().min(0)).default(1) });

const alias = z.strictObject({
  targets: z.array(z.union([text.transform((target) => ({ target, weight: 1 })), weighted])).min(1),
  strategy: z.enum(["fallback", "balance"]).default("fallback"),
  defaults: aliasDefaults.optional().describe("Request fields that apply unless the client sends its own."),
});

const rate = number(z.number().min(0));

const catalogEntry = z.strictObject({
  price: z
    .strictObject({
      input: rate,
      output: rate.default(0),
      cache_read: rate.optional(),
      cache_write: rate.optional(),
      cache_write_1h: rate.optional(),
      web_search: rate.optional().describe("USD per thousand searches."),
    })
    .optional()
    .describe("USD per million tokens."),
  context_window: whole(1).optional(),
  max_output_tokens: whole(1).optional(),
  traits: traitOverrides.optional(),
});

const routing = z.strictObject({
  retries: whole(0).default(2).describe("For each target."),
  max_attempts: whole(1).default(6).describe("For each model call, over all targets."),
  backoff_ms: millis(0).default(250),
  timeout_ms: millis().default(600_000).describe("Until the first byte from the provider."),
  idle_timeout_ms: millis().default(300_000).describe("Between bytes, from the provider or to the client."),
  breaker: section(z.strictObject({ failures: whole(1).default(5), cooldown_ms: millis().default(30_000) })),
});

const key = newKey
  .extend({
    key: secret.optional(),
    key_sha256: z
      .string()
      .regex(/^[0-9a-fA-F]{64}$/, "must be 64 hex digits")
      .optional(),
  })
  .refine((entry) => (entry.key === undefined) !== (entry.key_sha256 === undefined), "needs either key or key_sha256");

const signingSecret = secret.refine(
  (value) => !value.startsWith("whsec_") || /^whsec_[A-Za-z0-9+/]+={0,2}$/.test(value),
  "must be whsec_ followed by base64",
);

const tool = z.strictObject({
  url: httpUrl,
  description: z.string().optional(),
  parameters: jsonObject.default({ type: "object", properties: {} }),
  result_schema: jsonObject.optional(),
  secret: signingSecret.optional(),
  headers: headers.optional(),
  timeout_ms: millis().default(30_000),
  retries: whole(0).default(0),
  concurrent: flag.default(true),
  max_result_chars: whole(1).default(50_000),
  compensate_url: httpUrl.optional(),
});

const mcpServer = z.strictObject({
  url: httpUrl,
  allow: z.array(text).optional().describe("The server's tools to offer. Default: all."),
  ...tool.pick({ headers: true, timeout_ms: true, concurrent: true, max_result_chars: true }).shape,
});

const hook = z
  .strictObject({
    on: z.array(z.enum(HOOK_POINTS)).min(1).optional().describe("Default: every point."),
    url: httpUrl.optional(),
    module: text.optional(),
    secret: signingSecret.optional(),
    headers: headers.optional(),
    timeout_ms: millis().default(10_000),
    fail: z.enum(["closed", "open"]).default("closed").describe("Whether a run goes on when the hook fails."),
  })
  .refine((entry) => (entry.url === undefined) !== (entry.module === undefined), "needs either url or module");

const named = <T extends z.ZodType>(pattern: RegExp, rule: string, entry: T) =>
  z.record(z.string().regex(pattern, rule), entry);
const TOOL_NAME = [/^[\w-]{1,64}$/, "a name is 1 to 64 letters, digits, _ and -"] as const;

export const configSchema = z.strictObject({
  server: section(server),
  providers: named(/^[\w.-]+$/, "a name is letters, digits, _ . and -", section(provider)).nullish(),
  models: section(named(/^[^\p{Cc}]+$/u, "a name has no control characters", alias)),
  catalog: section(named(/^[\w.-]+:./, "must be provider:model", catalogEntry)),
  routing: section(routing),
  keys: section(z.array(key), []),
  tools: section(named(...TOOL_NAME, tool)),
  mcp: section(named(...TOOL_NAME, mcpServer)),
  hooks: section(z.array(hook), []),
  loop: section(
    z.strictObject({
      max_turns: whole(1).default(10),
      max_parallel_tools: whole(1).default(8),
      timeout_ms: millis().default(900_000),
    }),
  ),
  responses: section(
    z.strictObject({ retention_days: number(z.number().min(0).max(36_500)).default(30).describe("0 stores nothing.") }),
  ),
  store: z
    .string()
    .regex(/^(memory$|file:.|rediss?:\/\/.)/, "must be file:PATH, redis://…, rediss://… or memory")
    .default("file:.koine/koine.db"),
  metrics: section(z.strictObject({ public: flag.default(false), token: secret.optional() })),
  log: section(
    z.strictObject({ level: z.enum(["silent", "fatal", "error", "warn", "info", "debug", "trace"]).default("info") }),
  ),
});

export type Config = z.infer<typeof configSchema>;
export type ProviderConfig = z.infer<typeof provider>;
export type CatalogEntry = z.infer<typeof catalogEntry>;
export type ToolConfig = z.infer<typeof tool>;
export type McpConfig = z.infer<typeof mcpServer>;
export type HookConfig = z.infer<typeof hook>;
