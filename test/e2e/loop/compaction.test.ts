import { randomUUID } from "node:crypto";
import { beforeEach, expect, test } from "vitest";
import { startKoine } from "../../support/koine.ts";
import { asker, blocksOf, calling, MODEL, NO_RETRIES, resultsOf, startWebhook, TURN_COST } from "../../support/loop.ts";
import { startProvider } from "../../support/provider.ts";

const WINDOW = 4000;
const provider = await startProvider();
const webhook = await startWebhook(() => "rain ".repeat(300));
const koine = await startKoine(
  {
    providers: provider.config,
    routing: NO_RETRIES,
    catalog: { [MODEL]: { context_window: WINDOW } },
    tools: { weather: { url: webhook.url } },
    keys: ["ann", "bob"].map((name) => ({ name, key: `key-of-${name}`, tools: ["weather"], admin: true })),
  },
  { key: "key-of-ann" },
);
const ask = (messages, compaction = true, fields = {}, init = {}) =>
  asker(koine)({ compaction }, { messages, ...fields }, init);

/** A conversation that no other test has, of about 250 tokens for each numbered message. */
function history(length) {
  const said = (n) => ({
    role: n % 2 ? "assistant" : "user",
    content: `#${n}# ${randomUUID()} ${"word ".repeat(190)}`,
  });
  return [{ role: "system", content: "Be brief." }, ...Array.from({ length }, (_, n) => said(n))];
}
const numbersIn = ({ text }) => text.match(/#\d+#/g)?.map((mark) => Number(mark.slice(1, -1))) ?? [];
const upTo = (length) => Array.from({ length }, (_, n) => n);
const isSummary = ({ text }) => text.includes("<transcript>");
const summaries = () => provider.requests.filter(isSummary);
const answers = () => provider.requests.filter((request) => !isSummary(request));
const TOO_LONG = { status: 400, body: { error: { type: "invalid_request_error", message: "prompt is too long" } } };

function play(summary, ...turns) {
  provider.answers(...turns);
  const { script } = provider;
  provider.script = (request) => (isSummary(request) ? summary : script());
}
beforeEach(() => {
  webhook.answers();
  play({ text: "The gist." }, { text: "Hello." });
});

test.each([
  ["a history that fits", history(5), { compaction: true }],
  ["a plain request, by default", history(13), {}],
  ["a loop that turns it off", history(13), { tools: ["weather"], compaction: false }],
])("leaves alone %s", async (_, messages, options) => {
  await asker(koine)(options, { messages });
  expect(provider.requests.map(numbersIn)).toEqual([upTo(messages.length - 1)]);
});

test("summarizes older turns, keeps instructions and recent turns, and counts the cost", async () => {
  const before = await koine.metric("koine_compactions_total");
  const { json } = await ask(history(13));

  expect(provider.requests.map(numbersIn)).toEqual([upTo(10), [10, 11, 12]]);
  expect(answers()[0].text).toMatch(/Be brief\./);
  expect(answers()[0].text).toMatch(/The gist\./);
  expect(json.choices[0].message.content).toBe("Hello.");
  expect(json.usage.cost).toBeCloseTo(2 * TURN_COST, 9);
  expect(await koine.metric("koine_compactions_total")).toBe(before + 1);
});

test("follows reserve_tokens and keep_recent_tokens", async () => {
  await ask(history(7), { reserve_tokens: 3000, keep_recent_tokens: 300 });
  expect(provider.requests.map(numbersIn)).toEqual([upTo(6), [6]]);
});

test("reads a history of several windows in pieces that fit", async () => {
  await ask(history(41));
  expect(provider.requests.flatMap(numbersIn)).toEqual(upTo(41));
  for (const { text } of provider.requests) expect(text.length / 4).toBeLessThan(WINDOW);
  for (const { text } of provider.requests.slice(1)) expect(text).toContain("The gist.");
});

test("a client that resends its history pays only for what is new, and no other key gains from it", async () => {
  const messages = history(23);
  const summarized = async (length, key) => {
    play({ text: "The gist." }, { text: "Hello." });
    await ask(messages.slice(0, length + 1), true, {}, { key });
    expect(answers()[0].text).toContain("The gist.");
    return summaries().flatMap(numbersIn);
  };
  expect(await summarized(13)).toEqual(upTo(10));
  expect(await summarized(13)).toEqual([]);
  expect(await summarized(15)).toEqual([]);
  expect(await summarized(23)).toEqual(upTo(20).slice(10));
  expect(await summarized(13, "key-of-bob")).toEqual(upTo(10));
});

test("is on in a loop, and never parts a call from its result", async () => {
  play({ text: "The gist." }, ...Array(8).fill(calling("weather", "weather")), { text: "Rain." });
  const { json } = await asker(koine)({ tools: ["weather"] });

  expect(json.koine).toMatchObject({ warnings: [], run: { status: "completed", turns: 9 } });
  expect(summaries()).toHaveLength(2);
  for (const request of answers()) {
    const results = blocksOf(request, "tool_result").map(({ tool_use_id }) => tool_use_id);
    expect(results).toEqual(blocksOf(request, "tool_use").map(({ id }) => id));
    expect(request.text.length / 4).toBeLessThan(WINDOW);
  }
});

test.each([{ status: 500 }, { text: "" }])("truncates, with a warning, when the summary is %j", async (summary) => {
  play(summary, { text: "Hello." });
  const { json } = await ask(history(13));
  expect(answers().map(numbersIn)).toEqual([[10, 11, 12]]);
  expect(json.koine.warnings).toMatchObject([{ param: "messages" }]);
});

test("fails instead under fallback: error", async () => {
  play({ status: 500 }, { text: "Hello." });
  expect((await ask(history(13), { fallback: "error" })).status).toBe(502);
  expect(answers()).toEqual([]);
});

test.each([false, true])("recovers from a prompt that the provider finds too long (stream: %s)", async (stream) => {
  play({ text: "The gist." }, TOO_LONG, { text: "Hello" });
  expect((await ask(history(9), true, { stream })).text).toContain('"content":"Hello"');
  expect(answers().map(numbersIn)).toEqual([upTo(9), [8]]);
});

test.each([
  ["once", history(9), 2],
  ["only if there are older turns", history(1), 1],
])("tries to recover %s", async (_, messages, tries) => {
  play({ text: "The gist." }, TOO_LONG);
  const { status, json } = await ask(messages);
  expect([status, json.error.code, answers().length]).toEqual([400, "context_length_exceeded", tries]);
});

test("cuts short a result that overfills the window by itself", async () => {
  webhook.answers(() => "rain ".repeat(9000));
  play({ text: "The gist." }, calling("weather"), { text: "Rain." });
  const { json } = await asker(koine)({ tools: ["weather"] });
  expect(json.koine).toMatchObject({ warnings: [{ param: "messages" }], run: { status: "completed" } });
  expect(resultsOf(answers()[1])).toEqual([expect.stringMatching(/^(rain ){1000,2000}.*\n\[truncated/)]);
});

test.each([13, 41])("summaries count against max_cost_usd (%i messages)", async (length) => {
  const { json } = await asker(koine)({ compaction: true, max_cost_usd: TURN_COST / 2 }, { messages: history(length) });
  expect(json.koine.run.status).toBe("budget_exceeded");
  expect(provider.requests).toHaveLength(1);
});
