import { describe, expect, test } from "vitest";
import { startKoine } from "../../support/koine.ts";
import { startProvider } from "../../support/provider.ts";
import { ADMIN, ADMIN_KEY, ask, keyEntry, providersAt, secretOf, times } from "../../support/team.ts";

const provider = await startProvider();
const config = {
  providers: {
    openai: provider.entry("openai", { api: "chat" }),
    twin: provider.entry("twin", { type: "openai", api: "chat" }),
    anthropic: provider.entry("anthropic"),
    claude: provider.entry("claude", { type: "anthropic" }),
    ...providersAt(provider, "a", "b", "c"),
  },
  catalog: { "b:house-model": { context_window: 1000 }, "twin:gpt-house": { context_window: 1000 } },
  models: {
    "gpt-4o": { targets: ["a:shadow"] },
    tuned: { targets: ["a:model"], defaults: { max_tokens: 77, temperature: 0.3, top_k: 5 } },
    even: { strategy: "balance", targets: ["anthropic:claude-sonnet-4-6", "claude:claude-sonnet-4-6"] },
    weighted: {
      strategy: "balance",
      targets: [{ target: "a:model", weight: 3 }, "b:model", { target: "c:model", weight: 0 }],
    },
  },
  routing: { retries: 0, breaker: { failures: 1000 } },
  keys: [ADMIN, keyEntry("narrow", { models: ["tuned", "anthropic:*", "openai:gpt-4.1"] })],
};
const koine = await startKoine(config, { key: ADMIN_KEY });
const targetOf = async (model, options, gateway = koine) => (await ask(gateway, model, options)).json.koine.target;

describe("a model name", () => {
  test.each([
    ["an alias, before all else", "gpt-4o", "a:shadow"],
    ["provider:model, known or not", "twin:brand-new", "twin:brand-new"],
    ["provider/model", "a/vendor/model:8b", "a:vendor/model:8b"],
    ["a bare id in the catalog, at the first provider", "gpt-4.1", "openai:gpt-4.1"],
    ["a bare id in the config's catalog", "house-model", "b:house-model"],
    ["the catalog, before a prefix", "gpt-house", "twin:gpt-house"],
    ["a prefix", "claude-of-tomorrow", "anthropic:claude-of-tomorrow"],
    ["a fine-tuned id", "ft:gpt-4.1:acme::abc", "openai:ft:gpt-4.1:acme::abc"],
  ])("may be %s", async (_form, model, target) => {
    provider.answers({ text: "Hi." });
    expect(await targetOf(model)).toBe(target);
    expect(`${provider.requests[0].name}:${provider.requests[0].body.model}`).toBe(target);
  });

  test.each(["nobody:model", "gemini-2.5-pro", "a:", "a:..", "a:line\nbreak", "constructor", "__proto__"])(
    "is not found if it is %j",
    async (model) => {
      expect(await ask(koine, model)).toMatchObject({
        status: 404,
        json: { error: { code: "model_not_found", param: "model" } },
      });
    },
  );

  test("that is mistyped gets the nearest names that the key may use", async () => {
    expect((await ask(koine, "wieghted")).json.error.message).toContain("Did you mean weighted");
    expect((await ask(koine, "wieghted", { key: secretOf("narrow") })).json.error.message).not.toContain("weighted");
  });
});

describe("an allow-list", () => {
  const key = secretOf("narrow");
  test.each([
    ["tuned", 200],
    ["anthropic:anything", 200],
    ["gpt-4.1", 200],
    ["openai/gpt-4.1", 200],
    ["a:model", 403],
    ["openai:gpt-4.1-mini", 403],
    ["even", 403],
  ])("answers %s with %i", async (model, status) => {
    provider.answers({ text: "Hi." });
    const answer = await ask(koine, model, { key });
    expect([answer.status, answer.json.error?.code]).toEqual([
      status,
      status === 403 ? "model_not_allowed" : undefined,
    ]);
  });

  test("narrows the list of models", async () => {
    const ids = (await koine.call("/v1/models", { key })).json.data.map(({ id }) => id);
    expect(ids.filter((id) => !id.startsWith("anthropic:"))).toEqual(["tuned", "openai:gpt-4.1"]);
    expect((await koine.call("/v1/models/weighted", { key })).status).toBe(404);
  });
});

describe("an alias's defaults", () => {
  const sent = () => provider.requests.at(-1).body;

  test("apply on both APIs, unless the client sends its own", async () => {
    provider.answers({ text: "Hi." });
    await ask(koine, "tuned", { max_tokens: undefined, temperature: 0 });
    expect(sent()).toMatchObject({ max_tokens: 77, temperature: 0, top_k: 5 });
    await ask(koine, "tuned", { max_tokens: undefined, max_completion_tokens: 5, top_k: 9 });
    expect(sent()).toMatchObject({ max_tokens: 5, temperature: 0.3, top_k: 9 });
    await koine.client.responses.create({ model: "tuned", input: "Hi", max_output_tokens: 30 });
    expect(sent()).toMatchObject({ max_tokens: 30, temperature: 0.3, top_k: 5 });
  });
});

describe("balancing", () => {
  const openings = (count, gateway) =>
    times(count, (index) => targetOf("weighted", { text: `Conversation ${index}` }, gateway));

  test("shares conversations out by weight, and the same way on every replica", async () => {
    provider.answers({ text: "Hi." });
    const targets = await openings(200);
    expect(targets.filter((target) => target === "a:model").length / 200).toBeCloseTo(0.75, 1);
    expect(targets).not.toContain("c:model");
    expect(await openings(30, await startKoine(config, { key: ADMIN_KEY }))).toEqual(targets.slice(0, 30));
  });

  test("keeps a conversation where it began, as it grows", async () => {
    const later = (index) => [
      { role: "user", content: `Conversation ${index}` },
      { role: "assistant", content: "Hi." },
      { role: "user", content: "Go on." },
    ];
    expect(await times(30, (index) => targetOf("weighted", { messages: later(index) }))).toEqual(await openings(30));
  });

  test("goes by prompt_cache_key where there is one", async () => {
    const targets = await times(30, (index) =>
      targetOf("weighted", { text: `Text ${index}`, prompt_cache_key: "one" }),
    );
    expect(new Set(targets).size).toBe(1);
  });

  test("falls back, last of all to a target of weight 0", async () => {
    provider.script = ({ name }) => (name === "c" ? { text: "Hi." } : { status: 500 });
    expect((await ask(koine, "weighted")).json.koine).toMatchObject({ target: "c:model", attempts: 3 });
  });

  test("follows signed reasoning to where a failover took it", async () => {
    const tools = [{ type: "function", function: { name: "look" } }];
    provider.answers({ status: 500 }, { reasoning: "Hm.", calls: [{ name: "look" }] });
    const { choices, koine: first } = (await ask(koine, "even", { tools })).json;
    const { tool_calls } = choices[0].message;
    const messages = [
      { role: "user", content: "Hello" },
      { role: "assistant", content: null, tool_calls },
      { role: "tool", tool_call_id: tool_calls[0].id, content: "Seen." },
    ];
    provider.answers({ text: "Hi." });
    expect(await targetOf("even", { tools })).not.toBe(first.target);
    expect(await targetOf("even", { tools, messages })).toBe(first.target);
  });
});
