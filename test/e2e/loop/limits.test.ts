import { beforeEach, describe, expect, test } from "vitest";
import { gate } from "../../support/http.ts";
import { eventsOf, startKoine } from "../../support/koine.ts";
import {
  asker,
  CITY,
  CLIENT_TOOLS,
  calling,
  callTo,
  MODEL,
  never,
  QUESTION,
  startWebhook,
  TURN_COST,
  textOfChunks,
} from "../../support/loop.ts";
import { MODELS, startProvider } from "../../support/provider.ts";

const provider = await startProvider();
const webhook = await startWebhook();
const tools = ["weather", "submit"];
const config = {
  server: { heartbeat_ms: 50 },
  providers: provider.config,
  loop: { max_turns: 4 },
  models: {
    long: { targets: [MODEL], defaults: { koine: { max_turns: 6 } } },
    cheap: { targets: [MODEL], defaults: { koine: { max_cost_usd: TURN_COST / 2 } } },
  },
  tools: { weather: { url: webhook.url }, submit: { url: webhook.url, parameters: CITY } },
  keys: [
    { name: "app", key: "key-of-app", tools },
    { name: "poor", key: "key-of-poor", tools, budget: { usd: 1.5 * TURN_COST, period: "total" } },
  ],
};
const koine = await startKoine(config, { key: "key-of-app" });
const ask = asker(koine);
const endless = { text: "More.", ...calling("weather") };
beforeEach(() => webhook.answers());

test.each([
  ["loop.max_turns by default", MODEL, {}, "max_turns", 4],
  ["the client's lower max_turns", MODEL, { max_turns: 2 }, "max_turns", 2],
  ["loop.max_turns as the ceiling", MODEL, { max_turns: 50 }, "max_turns", 4],
  ["the alias's max_turns as the ceiling", "long", { max_turns: 50 }, "max_turns", 6],
  ["max_cost_usd", MODEL, { max_cost_usd: 2.5 * TURN_COST }, "budget_exceeded", 3],
  ["the alias's lower max_cost_usd", "cheap", { max_cost_usd: 9 }, "budget_exceeded", 1],
])("stops at %s, and runs no tool whose result would go unread", async (_, model, options, status, turns) => {
  provider.answers(endless);
  const { json } = await ask({ tools, ...options }, { model });
  expect(json.koine.run).toMatchObject({ status, turns });
  const content = Array(turns).fill("More.").join("\n\n");
  expect(json.choices).toMatchObject([{ finish_reason: "length", message: { content } }]);
  expect(json.choices[0].message.tool_calls).toBeUndefined();
  expect([provider.requests.length, webhook.requests.length]).toEqual([turns, turns - 1]);
});

test("a key's budget ends a run with the text so far, and refuses the next", async () => {
  provider.answers(endless);
  const { json } = await ask({ tools }, {}, { key: "key-of-poor" });
  expect(json).toMatchObject({ koine: { run: { status: "budget_exceeded" } }, usage: { prompt_tokens: 40 } });
  expect(json.choices[0]).toMatchObject({ finish_reason: "length", message: { content: "More.\n\nMore." } });
  expect((await ask({ tools }, {}, { key: "key-of-poor" })).status).toBe(402);
});

test("a cost cap needs a price", async () => {
  const { status, json } = await ask({ tools, max_cost_usd: 1 }, { model: "openai-chat:unheard-of" });
  expect([status, json.error.code]).toEqual([400, "model_price_unknown"]);
});

test("the deadline stops a tool or a model that hangs", async () => {
  const hurried = asker(await startKoine({ ...config, loop: { timeout_ms: 2500 } }, { key: "key-of-app" }));
  webhook.answers(never);
  provider.answers();
  provider.script = ({ stream }) => (stream ? { text: "So far.", pause: { after: 4, until: never() } } : endless);
  const [inTool, inModel] = await Promise.all([hurried({ tools }), hurried({ tools }, { stream: true })]);

  expect(inTool.json.choices[0]).toMatchObject({ finish_reason: "length", message: { content: "More." } });
  expect(inTool.json.koine.run).toMatchObject({ status: "timeout", tool_calls: [{ result: null }] });
  const chunks = eventsOf(inModel.text);
  expect(textOfChunks(chunks)).toBe("So far.");
  expect(chunks.at(-2)).toMatchObject({
    choices: [{ finish_reason: "length" }],
    koine: { run: { status: "timeout" } },
  });
  await expect
    .poll(() => [webhook.requests[0].aborted, provider.requests.some(({ aborted }) => aborted)])
    .toEqual([true, true]);
});

test("heartbeats go on while a tool runs", async () => {
  const heard = gate();
  webhook.answers(() => heard.opened);
  provider.answers(calling("weather"), { text: "Sunny." });
  const request = { model: MODEL, messages: QUESTION, stream: true, koine: { tools } };
  const { body } = await koine.client.chat.completions.create(request).asResponse();
  let text = "";
  for await (const piece of body.pipeThrough(new TextDecoderStream())) {
    text += piece;
    if (/tool\.started.*\n:.*\n:/s.test(text)) heard.open("sunny");
  }
  expect(eventsOf(text).at(-2).koine.run.tool_calls).toMatchObject([{ result: "sunny" }]);
});

describe("tool_choice", () => {
  test.each([
    ["required", { type: "any" }],
    [
      { type: "function", function: { name: "weather" } },
      { type: "tool", name: "weather" },
    ],
  ])("%j forces only the first turn", async (tool_choice, sent) => {
    provider.answers(calling("weather"), { text: "Sunny." });
    await ask({ tools }, { tool_choice });
    expect(provider.requests.map(({ body }) => body.tool_choice)).toEqual([sent, { type: "auto" }]);
  });

  test("allowed_tools narrows the registered tools, on both APIs", async () => {
    provider.answers({ text: "Sunny." });
    const allowed_tools = { mode: "auto", tools: [{ type: "function", function: { name: "weather" } }] };
    await ask({ tools }, { tool_choice: { type: "allowed_tools", allowed_tools } });
    const tool_choice = { type: "allowed_tools", mode: "auto", tools: [{ type: "function", name: "weather" }] };
    await koine.client.responses.create({ model: MODEL, input: "Weather?", tool_choice, koine: { tools } });
    expect(provider.requests.map(({ body }) => body.tools.map(({ name }) => name))).toEqual([["weather"], ["weather"]]);
  });

  test("allowed_tools in an alias narrows them too", async () => {
    const allowed_tools = { mode: "auto", tools: [{ type: "function", function: { name: "weather" } }] };
    const defaults = { tool_choice: { type: "allowed_tools", allowed_tools }, koine: { tools } };
    const aliased = await startKoine(
      { ...config, models: { narrow: { targets: [MODEL], defaults } } },
      { key: "key-of-app" },
    );
    provider.answers({ text: "Sunny." });
    await aliased.client.responses.create({ model: "narrow", input: "Weather?" });
    expect(provider.requests[0].body.tools.map(({ name }) => name)).toEqual(["weather"]);
  });

  test("none holds even if the model calls anyway", async () => {
    provider.answers(calling("weather"), { text: "Sunny." });
    const { run } = (await ask({ tools }, { tool_choice: "none" })).json.koine;
    expect(run.tool_calls).toMatchObject([{ error: expect.stringContaining("tool_choice is none") }]);
    expect(webhook.requests).toEqual([]);
  });
});

describe("until_tool", () => {
  test("goes on past an answer and a failed call, and runs the awaited tool even in the last turn", async () => {
    provider.answers({ text: "Done, I think." }, { calls: [callTo("submit")] }, calling("submit"), { text: "Never." });
    const { json } = await ask({ tools, until_tool: "submit", max_turns: 3 });
    expect(json.choices[0].finish_reason).toBe("stop");
    expect(json.koine.run).toMatchObject({
      status: "completed",
      turns: 3,
      tool_calls: [{ result: null }, { result: "sunny" }],
    });
    expect(provider.requests[1].text).toContain("must call the tool submit");
  });

  test("may wait for a tool of the client's, with none registered", async () => {
    provider.answers({ text: "Hm." }, calling("ask_user"));
    const { json } = await ask({ until_tool: "ask_user" }, { tools: CLIENT_TOOLS });
    expect(json.koine.run).toMatchObject({ status: "requires_action", turns: 2 });
    expect(json.choices[0].message.tool_calls).toMatchObject([{ function: { name: "ask_user" } }]);
  });

  test("gives up at max_turns", async () => {
    provider.answers({ text: "No." });
    expect((await ask({ tools, until_tool: "submit" })).json.koine.run).toMatchObject({
      status: "max_turns",
      turns: 4,
    });
  });
});

describe("validate_output", () => {
  const json = {
    model: MODELS["openai-chat"],
    response_format: { type: "json_schema", json_schema: { name: "place", schema: CITY } },
  };
  const [good, bad] = [{ text: '{"city":"Oslo"}' }, { text: '{"town":"Oslo"}' }];
  const contentOf = (answer) => answer.json?.choices[0].message.content ?? textOfChunks(eventsOf(answer.text));

  describe.each([false, true])("stream: %s", (stream) => {
    test("is on in a loop: one more turn, without tools, mends the answer, and only its text is shown", async () => {
      provider.answers(endless, bad, good);
      expect(contentOf(await ask({ tools }, { ...json, stream }))).toBe(good.text);
      const { tool_choice, messages } = provider.requests[2].body;
      expect([tool_choice, messages.at(-1).content]).toEqual(["none", expect.stringContaining("property 'city'")]);
    });

    test("works without a loop, and shows no call that the finalizing turn makes", async () => {
      provider.answers({ text: "Oslo" }, { ...good, ...calling("ask_user") });
      const answer = await ask({ validate_output: true }, { ...json, stream, tools: CLIENT_TOOLS });
      expect(contentOf(answer)).toBe(good.text);
      expect(answer.text).not.toContain("tool_calls");
    });

    test("fails with a snippet when the second answer is wrong too", async () => {
      provider.answers(bad);
      const answer = await ask({ validate_output: true }, { ...json, stream });
      const { error } = answer.json ?? eventsOf(answer.text).at(-1);
      expect(error).toMatchObject({ code: "invalid_output", message: expect.stringContaining(bad.text) });
      expect(provider.requests).toHaveLength(2);
    });
  });

  test.each([
    ["without a loop", {}],
    ["when turned off", { tools, validate_output: false }],
  ])("leaves the answer alone %s", async (_, options) => {
    provider.answers(bad, good);
    expect(contentOf(await ask(options, json))).toBe(bad.text);
  });

  test("makes no call past max_turns", async () => {
    provider.answers(bad, good);
    expect((await ask({ tools, max_turns: 1 }, json)).status).toBe(502);
    expect(provider.requests).toHaveLength(1);
  });

  test("refuses a schema that is none", async () => {
    const response_format = { type: "json_schema", json_schema: { name: "place", schema: { type: "town" } } };
    const { status, json } = await ask({ validate_output: true }, { response_format });
    expect([status, json.error.param]).toEqual([400, "response_format"]);
  });
});
