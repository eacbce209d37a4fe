import { describe, expect, test } from "vitest";
import { eventsOf, startKoine } from "../../support/koine.ts";
import { asker, CITY, calling, MODEL, NO_RETRIES, QUESTION, startWebhook, TURN_COST } from "../../support/loop.ts";
import { FORMATS, MODELS, startProvider } from "../../support/provider.ts";

const provider = await startProvider();
const webhook = await startWebhook();
const koine = await startKoine({
  providers: provider.config,
  routing: NO_RETRIES,
  log: { level: "debug" },
  catalog: Object.fromEntries(FORMATS.map((format) => [MODELS[format], { price: { input: 3, output: 15 } }])),
  models: {
    agent: { targets: [MODEL, MODELS.gemini], defaults: { koine: { tools: ["weather"] } } },
  },
  tools: { weather: { url: webhook.url, description: "Current weather", parameters: CITY } },
});
const { client } = koine;
const ask = asker(koine);
const options = { tools: ["weather"] };

describe.each(FORMATS)("%s", (format) => {
  const play = () =>
    provider.answers({ text: "Looking.", reasoning: "Hm.", ...calling("weather", "weather") }, calling("weather"), {
      text: "It is sunny.",
    });

  test.each([false, true])("gives one Chat message for the whole run (stream: %s)", async (stream) => {
    play();
    const request = { model: MODELS[format], messages: QUESTION, koine: options };
    const answer = await (stream
      ? client.chat.completions.stream({ ...request, stream_options: { include_usage: true } }).finalChatCompletion()
      : client.chat.completions.create(request));

    expect(answer.choices).toMatchObject([{ finish_reason: "stop", message: { content: "Looking.\n\nIt is sunny." } }]);
    expect(answer.choices[0].message.tool_calls ?? []).toEqual([]);
    expect(answer.usage).toMatchObject({ prompt_tokens: 60, completion_tokens: 30, total_tokens: 90 });
    expect(answer.usage.cost).toBeCloseTo(3 * TURN_COST, 9);
    const call = { name: "weather", arguments: { city: "Oslo" }, result: "sunny", error: null };
    expect(answer.koine.run).toMatchObject({ status: "completed", turns: 3, tool_calls: [call, call, call] });
    expect(provider.requests[0].text).toContain("Current weather");
    expect(provider.requests.map(({ text }) => text.split("sunny").length - 1)).toEqual([0, 2, 3]);
  });

  test.each([false, true])("gives one response for the whole run (stream: %s)", async (stream) => {
    play();
    const request = { model: MODELS[format], input: "Weather?", koine: options };
    const response = await (stream
      ? client.responses.stream(request).finalResponse()
      : client.responses.create(request));

    const types = response.output.map(({ type }) => type).filter((type) => type !== "reasoning");
    expect(types).toEqual(["message", "mcp_call", "mcp_call", "mcp_call", "message"]);
    expect(response).toMatchObject({ status: "completed", usage: { input_tokens: 60, output_tokens: 30 } });
  });
});

test.each([false, true])("goes on at the next provider when one fails in mid-run (stream: %s)", async (stream) => {
  webhook.answers();
  provider.answers({ text: "Looking.", ...calling("weather") }, { status: 500 }, { text: "Sunny." });
  const request = { model: "agent", messages: QUESTION };
  const answer = await (stream
    ? client.chat.completions.stream(request).finalChatCompletion()
    : client.chat.completions.create(request));

  expect(answer.choices[0].message.content).toBe("Looking.\n\nSunny.");
  expect(answer.koine).toMatchObject({ target: MODELS.gemini, attempts: 3, run: { turns: 2 } });
  expect(provider.requests[2].text).toContain("sunny");
  expect(webhook.requests).toHaveLength(1);
});

test("a stream shows each tool's progress on valid chunks", async () => {
  provider.answers(calling("weather"), { text: "Sunny." });
  const chunks = eventsOf((await ask(options, { stream: true })).text).filter((chunk) => chunk.koine?.event);

  const call = { id: chunks[0].koine.event.id, name: "weather", arguments: { city: "Oslo" } };
  expect(chunks.map((chunk) => chunk.koine.event)).toEqual([
    { type: "tool.started", ...call },
    { type: "tool.finished", ...call, result: "sunny", error: null, duration_ms: expect.any(Number) },
  ]);
  for (const { choices } of chunks) expect(choices).toEqual([{ index: 0, delta: {}, finish_reason: null }]);
});

test("runs, turns and tools are counted and logged, without their content", async () => {
  const counts = () =>
    Promise.all([
      koine.metric("koine_runs_total", { status: "completed" }),
      koine.metric("koine_run_turns_total"),
      koine.metric("koine_tool_calls_total", { tool: "weather", outcome: "ok" }),
      koine.metric("koine_tool_calls_total", { tool: "unknown", outcome: "unknown_tool" }),
      koine.metric("koine_tool_duration_seconds_count", { tool: "weather" }),
    ]);
  const before = await counts();
  provider.answers(calling("weather", "made_up"), { text: "Sunny." });
  const { headers, json } = await ask(options);
  const lines = () => koine.logs().filter(({ id }) => id === headers.get("x-request-id"));

  await expect.poll(lines).toMatchObject([
    { msg: "turn", turn: 1, target: MODEL, tools: [{ tool: "unknown" }, { tool: "weather", outcome: "ok" }] },
    { msg: "turn", turn: 2, tools: [] },
    { msg: "request", run: { id: json.koine.run.id, status: "completed", turns: 2 }, input_tokens: 40 },
  ]);
  expect((await counts()).map((count, index) => count - before[index])).toEqual([1, 2, 1, 1, 1]);
  expect(koine.output.stdout).not.toMatch(/Oslo|sunny|made_up/);
});
