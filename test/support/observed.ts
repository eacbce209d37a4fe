import { serve } from "./http.ts";
import { startKoine } from "./koine.ts";
import { startProvider } from "./provider.ts";

export const ADMIN_KEY = "admin-key-4f1c9a";
export const APP_KEY = "app-key-77b2e0";
export const METRICS_TOKEN = "metrics-token-c83d51";
export const PROMPT = "a private question";
export const ANSWER = "a private answer";
export const TOOL_RESULT = "a private result";

/** A turn in which the model calls the weather tool. */
export const ASKS_WEATHER = { calls: [{ name: "weather", args: { city: PROMPT } }] };
export const WITH_WEATHER = { koine: { tools: ["weather"] } };

/**
 * A gateway with one of everything that is measured. `main:priced` costs $1 for 1,000 input tokens and $2 for 1,000
 * output tokens. The provider `down` always fails, and the alias `safe` falls back from it.
 */
export async function startObserved({ env = {}, config = {}, folder = undefined } = {}) {
  const provider = await startProvider(() => ({ text: ANSWER }));
  const down = await startProvider(() => ({ status: 500, body: { error: { message: `Cannot answer ${PROMPT}` } } }));
  const webhookCalls = [];
  const webhooks = await serve((request, response) => {
    webhookCalls.push(request);
    response.writeHead(request.path === "/broken" ? 500 : 200).end(request.path === "/hook" ? "" : TOOL_RESULT);
  });
  const price = { input: 1000, output: 2000, cache_read: 100, cache_write: 1250 };
  const koine = await startKoine(
    {
      providers: {
        main: provider.entry("main", { type: "openai", api: "chat" }),
        claude: provider.entry("claude", { type: "anthropic" }),
        down: down.entry("down", { type: "openai", api: "chat" }),
        fake: {},
      },
      models: { safe: { targets: ["down:gpt-4.1", "main:priced"] } },
      catalog: {
        "main:priced": { price, max_output_tokens: 100 },
        "main:small": { price, context_window: 2000, max_output_tokens: 100 },
        "claude:priced": { price },
      },
      routing: { retries: 0, breaker: { failures: 2, cooldown_ms: 600_000 } },
      keys: [
        { name: "admin", key: ADMIN_KEY, admin: true, tools: ["*"] },
        { name: "app", key: APP_KEY, budget: { usd: 10 } },
      ],
      tools: { weather: { url: `${webhooks.url}/weather` }, broken: { url: `${webhooks.url}/broken` } },
      hooks: [{ on: ["before_tool_call"], url: `${webhooks.url}/hook` }],
      metrics: { token: METRICS_TOKEN },
      store: "memory",
      ...config,
    },
    { key: ADMIN_KEY, env, folder },
  );
  const chat = (model, fields = {}, options = {}) =>
    koine.call("/v1/chat/completions", {
      body: { model, messages: [{ role: "user", content: PROMPT }], ...fields },
      ...options,
    });
  return { koine, provider, webhookCalls, chat };
}

/** Request fields for a history that `main:small` has to summarize. */
export const TOO_LONG = {
  messages: Array.from({ length: 21 }, (_, index) => ({
    role: index % 2 ? "assistant" : "user",
    content: `${index} ${PROMPT}. `.repeat(30),
  })),
  koine: { compaction: true },
};
