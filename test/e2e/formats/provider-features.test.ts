import { describe, expect, test } from "vitest";
import { complete, marked, QUESTION, system, TOOLS } from "../../support/chat.ts";
import { startKoine } from "../../support/koine.ts";
import { MODELS, startProvider } from "../../support/provider.ts";

const price = { input: 2, output: 10, cache_read: 0.2, cache_write: 2.5, web_search: 10 };
const provider = await startProvider();
const koine = await startKoine(
  {
    providers: {
      ...provider.config,
      openai: provider.entry("openai", { extra_body: { service_tier: "flex" } }),
      mistral: provider.entry("mistral"),
      cached: provider.entry("cached", { type: "anthropic", cache: "auto" }),
    },
    catalog: {
      ...Object.fromEntries([MODELS.anthropic, MODELS.gemini, "openai:gpt-4.1"].map((model) => [model, { price }])),
      "mistral:odd": { max_output_tokens: 100, traits: { parameters: ["max_tokens"] } },
    },
    keys: [
      { name: "trusted", key: "trusted-key" },
      { name: "limited", key: "limited-key", passthrough: false },
    ],
  },
  { key: "trusted-key" },
);

async function ask(model, fields, { turns = [{ text: "Sleet" }], key } = {}) {
  provider.answers(...turns);
  const answer = await koine.call("/v1/chat/completions", { key, body: { model, messages: QUESTION, ...fields } });
  return { ...answer, warned: answer.headers.get("x-koine-warnings"), sent: provider.requests[0]?.body };
}

describe("web search", () => {
  const source = { url: "https://example.com/tromso", title: "Forecast" };
  const cited = (start_index, end_index) => [
    { type: "url_citation", url_citation: { ...source, start_index, end_index } },
  ];
  const searched = [
    { type: "server_tool_use", id: "srvtoolu_1", name: "web_search", input: { query: "Tromsø" } },
    { type: "web_search_tool_result", tool_use_id: "srvtoolu_1", content: [] },
  ];
  const claudeUsage = { input_tokens: 1000, output_tokens: 100, server_tool_use: { web_search_requests: 1 } };

  test.each([
    [
      MODELS.anthropic,
      { type: "web_search_20250305" },
      {
        content: [...searched, { type: "text", text: "Blå: " }, { type: "text", text: "sleet", citations: [source] }],
        stop_reason: "end_turn",
        usage: claudeUsage,
      },
    ],
    [
      MODELS.gemini,
      { googleSearch: {} },
      {
        candidates: [
          {
            content: { parts: [{ text: "Blå: sleet" }] },
            finishReason: "STOP",
            groundingMetadata: {
              webSearchQueries: ["Tromsø"],
              groundingChunks: [{ web: { uri: source.url, title: source.title } }],
              groundingSupports: [{ segment: { startIndex: 6, endIndex: 11 }, groundingChunkIndices: [0] }],
            },
          },
        ],
        usageMetadata: { promptTokenCount: 1000, candidatesTokenCount: 100 },
      },
    ],
    [
      "openai:gpt-4.1",
      { type: "web_search" },
      {
        output: [
          { type: "web_search_call", id: "ws_1" },
          {
            type: "message",
            content: [
              { text: "Blå: sleet", annotations: [{ type: "url_citation", ...source, start_index: 5, end_index: 10 }] },
            ],
          },
        ],
        usage: { input_tokens: 1000, output_tokens: 100 },
      },
    ],
  ])("is %s's own, with citations and its fee", async (model, tool, body) => {
    const { json, sent } = await ask(model, { web_search_options: {} }, { turns: [{ body }] });
    expect(sent.tools).toMatchObject([tool]);
    expect(json.choices).toMatchObject([
      { finish_reason: "stop", message: { content: "Blå: sleet", annotations: cited(5, 10) } },
    ]);
    expect(json.choices[0].message.tool_calls).toBeUndefined();
    expect(json.usage).toMatchObject({ cost: 0.013, cost_details: { tools: 0.01 } });
  });

  test("is dropped with a warning where there is none", async () => {
    expect(await ask(MODELS.cohere, { web_search_options: {} })).toMatchObject({
      status: 200,
      warned: "web_search_options",
    });
  });

  test.each([false, true])("goes on when Anthropic pauses (stream: %s)", async (stream) => {
    const content = [{ type: "text", text: "Searching. " }, ...searched];
    provider.answers({ body: { content, stop_reason: "pause_turn", usage: claudeUsage } }, { text: "Sleet." });
    const request = { model: MODELS.anthropic, messages: QUESTION, web_search_options: {} };
    const { choices, usage } = await complete(koine.client, request, stream);

    expect(provider.requests[1].body.messages.at(-1)).toEqual({ role: "assistant", content });
    expect(choices).toMatchObject([{ finish_reason: "stop", message: { content: "Searching. Sleet." } }]);
    expect(usage).toMatchObject({ prompt_tokens: 1020, completion_tokens: 110, cost: 0.01314 });
  });
});

describe("prompt caching", () => {
  test("passes the client's mark on, and prices reads and writes", async () => {
    const usage = {
      input_tokens: 100,
      cache_read_input_tokens: 1000,
      cache_creation_input_tokens: 200,
      output_tokens: 10,
    };
    const messages = [system([marked("Rules.")]), ...QUESTION];
    const { json, sent } = await ask(MODELS.anthropic, { messages }, { turns: [{ body: { content: [], usage } }] });
    expect(sent.system).toEqual([marked("Rules.")]);
    expect(json.usage).toMatchObject({
      prompt_tokens: 1300,
      prompt_tokens_details: { cached_tokens: 1000, cache_write_tokens: 200 },
      cost_details: { input: 0.0002, cache_read: 0.0002, cache_write: 0.0005, output: 0.0001 },
    });
  });

  test("is automatic where the provider's config says so, unless the request says off", async () => {
    const end = async (fields) => (await ask("cached:claude-haiku-4-5", fields)).sent.messages[0].content[0];
    expect(await end({})).toHaveProperty("cache_control");
    expect(await end({ koine: { cache: "off" } })).not.toHaveProperty("cache_control");
  });
});

describe("warnings", () => {
  test("name the request's own parameters, in a header and in the answer", async () => {
    const { warned, json } = await ask(MODELS.anthropic, { max_completion_tokens: 999_999, seed: 1 });
    expect(warned).toBe("max_completion_tokens,seed");
    expect(json.koine.warnings[1]).toEqual({ param: "seed", message: "claude-sonnet-4-6 takes no seed." });
    expect((await ask(MODELS.anthropic, { seed: 1, stream: true })).warned).toBe("seed");
  });

  test("become a 400 under strict, before any call", async () => {
    const { status, json, sent } = await ask(MODELS.anthropic, { seed: 1, koine: { strict: true } });
    expect([status, json.error.param, sent]).toEqual([400, "seed", undefined]);
  });

  test("are not given for values that ask for nothing", async () => {
    const idle = { top_p: 1, n: 1, seed: null, store: false, logprobs: false, client_metadata: { a: 1 } };
    expect(await ask(MODELS.anthropic, { ...idle, koine: { strict: true } })).toMatchObject({
      status: 200,
      warned: null,
    });
  });

  test("follow the traits that the catalog gives", async () => {
    const { warned, sent } = await ask("mistral:odd", { max_tokens: 500, temperature: 0 });
    expect([warned, sent.max_tokens, sent.temperature]).toEqual(["max_tokens,temperature", 100, undefined]);
  });
});

describe("unknown fields", () => {
  test("go to the same format, but not to a closed preset or another format", async () => {
    const fields = { brand_new: false, client_metadata: { a: 1 } };
    const same = await ask("openai:gpt-4.1", fields);
    expect(same).toMatchObject({ warned: null, sent: { brand_new: false, service_tier: "flex" } });
    expect(same.sent).not.toHaveProperty("client_metadata");
    for (const model of ["mistral:mistral-large-latest", MODELS.anthropic]) {
      const { warned, sent } = await ask(model, fields);
      expect([warned, sent.brand_new]).toEqual(["brand_new", undefined]);
    }
  });

  test("in provider_options add tools, but cannot change the model, the stream or the limit", async () => {
    const native = { type: "code_execution_20250825", name: "code_execution" };
    const anthropic = { top_k: 5, tools: [native], model: "claude-opus-9", stream: true, max_tokens: 9999 };
    const options = { provider_options: { anthropic, google: { ignored: true } } };
    const { sent, warned } = await ask(MODELS.anthropic, { tools: TOOLS, max_tokens: 50, koine: options });
    expect(sent).toMatchObject({
      top_k: 5,
      tools: [{ name: "weather" }, native],
      model: "claude-sonnet-4-6",
      max_tokens: 50,
    });
    expect([sent.stream, sent.ignored, warned]).toEqual([undefined, undefined, "koine.provider_options"]);
  });

  test("cannot lift Gemini's limit by another spelling", async () => {
    const google = { generation_config: { max_output_tokens: 9999, top_k: 3 } };
    const { sent } = await ask(MODELS.gemini, { max_tokens: 50, koine: { provider_options: { google } } });
    expect(sent.generationConfig).toMatchObject({ maxOutputTokens: 50, topK: 3 });
    expect(sent).not.toHaveProperty("generation_config");
  });
});

describe("a key without passthrough", () => {
  const limited = (model, fields) => ask(model, fields, { key: "limited-key" });

  test("passes on only harmless fields", async () => {
    const harmless = { top_k: 5, metadata: { conversation: "17" } };
    const { sent, warned } = await limited("openai:gpt-4.1", { ...harmless, service_tier: "priority", guard: false });
    expect(sent).toMatchObject({ ...harmless, service_tier: "flex" });
    expect([sent.guard, warned]).toEqual([undefined, "service_tier,guard"]);
  });

  test("cannot undo the operator's fields with a default value", async () => {
    expect(await limited("openai:gpt-4.1", { service_tier: "auto" })).toMatchObject({
      warned: null,
      sent: { service_tier: "flex" },
    });
  });

  test.each([
    ["openai:gpt-4.1", { messages: [{ role: "user", content: [{ type: "file", file: { file_id: "file-1" } }] }] }],
    [MODELS.anthropic, { koine: { provider_options: { anthropic: { container: "container_1" } } } }],
    [MODELS.gemini, { koine: { provider_options: { google: { cachedContent: "cachedContents/1" } } } }],
  ])("may not name state kept at %s", async (model, fields) => {
    expect(await limited(model, fields)).toMatchObject({ status: 403, sent: undefined });
    expect((await ask(model, fields)).status).toBe(200);
  });
});
