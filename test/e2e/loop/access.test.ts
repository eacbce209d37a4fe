import { expect, test } from "vitest";
import { startKoine } from "../../support/koine.ts";
import { asker, CITY, CLIENT_TOOLS, calling, MODEL, startWebhook } from "../../support/loop.ts";
import { startProvider } from "../../support/provider.ts";

const provider = await startProvider();
const webhook = await startWebhook();
const { url } = webhook;
const koine = await startKoine(
  {
    providers: provider.config,
    models: { agent: { targets: [MODEL], defaults: { koine: { tools: ["weather"], context: { tenant: "acme" } } } } },
    tools: { weather: { url, description: "Current weather", parameters: CITY }, pay: { url }, ask_user: { url } },
    keys: [
      { name: "all", key: "key-of-all", tools: ["*"] },
      { name: "app", key: "key-of-app" },
      { name: "payer", key: "key-of-payer", models: [MODEL], tools: ["pay"] },
    ],
  },
  { key: "key-of-all" },
);
const ask = asker(koine);

test.each([
  ["all", ["weather", "pay", "ask_user"]],
  ["app", ["weather"]],
  ["payer", ["pay"]],
])("/v1/tools lists what the key %s may use, and no address", async (name, names) => {
  const { json, text } = await koine.call("/v1/tools", { key: `key-of-${name}` });
  expect(json.data.map((tool) => tool.name)).toEqual(names);
  expect(text).not.toContain("127.0.0.1");
});

test("/v1/tools describes a tool", async () => {
  const { data } = (await koine.call("/v1/tools")).json;
  expect(data[0]).toEqual({ object: "tool", name: "weather", description: "Current weather", parameters: CITY });
});

test.each([
  ["app", "agent", undefined, 200],
  ["app", MODEL, ["weather"], 403],
  ["app", "agent", ["pay"], 403],
  ["app", MODEL, ["made_up"], 403],
  ["payer", MODEL, ["pay"], 200],
  ["payer", MODEL, ["pay", "weather"], 403],
])("the key %s on %s with the tools %j gets %i", async (name, model, tools, status) => {
  provider.answers({ text: "Hello." });
  const answer = await ask({ tools }, { model }, { key: `key-of-${name}` });
  expect([answer.status, answer.json.error?.code]).toEqual([status, status === 403 ? "tool_not_allowed" : undefined]);
  expect(provider.requests).toHaveLength(status === 200 ? 1 : 0);
});

test("the alias's context wins over the client's", async () => {
  provider.answers(calling("weather"), { text: "Sunny." });
  await ask({ context: { tenant: "other", page: 2 } }, { model: "agent" }, { key: "key-of-app" });
  expect(webhook.requests.at(-1).body).toMatchObject({ key: "app", context: { tenant: "acme", page: 2 } });
});

test("an empty list of tools turns the alias's loop off", async () => {
  provider.answers({ text: "Hello." });
  expect((await ask({ tools: [] }, { model: "agent" })).json.koine.run).toBeUndefined();
  expect(provider.requests[0].body.tools).toBeUndefined();
});

test.each([
  ["a name clash", { tools: ["ask_user"] }, { tools: CLIENT_TOOLS }, /^tools/],
  ["a tool that is not registered", { tools: ["constructor"] }, {}, /^koine.tools/],
  ["a tool with an address", { tools: [{ name: "mine", url }] }, {}, /^koine.tools/],
  ["until_tool of no tool", { tools: ["pay"], until_tool: "weather" }, {}, /^koine.until_tool/],
  ["until_tool with no calls allowed", { tools: ["pay"], until_tool: "pay" }, { tool_choice: "none" }, /until_tool/],
  ["several choices", { tools: ["pay"] }, { n: 2 }, /^n$/],
  ["a misspelt option", { max_turn: 2 }, {}, /^koine/],
])("%s is a 400", async (_, options, fields, param) => {
  const { status, json } = await ask(options, fields);
  expect([status, json.error.param]).toEqual([400, expect.stringMatching(param)]);
});
