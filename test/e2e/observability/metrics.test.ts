import { describe, expect, test } from "vitest";
import { gate } from "../../support/http.ts";
import { startKoine } from "../../support/koine.ts";
import {
  ADMIN_KEY,
  APP_KEY,
  ASKS_WEATHER,
  METRICS_TOKEN,
  PROMPT,
  startObserved,
  TOO_LONG,
  WITH_WEATHER,
} from "../../support/observed.ts";

const { koine, provider, chat } = await startObserved();
const PRICED = 'provider="main",model="priced"';

async function series() {
  const lines = (await koine.call("/metrics")).text.split("\n").filter((line) => line.startsWith("koine_"));
  return new Map(lines.map((line) => [line.replace(/^koine_| \S+$/g, ""), Number(line.split(" ").at(-1))]));
}

/** By how much each counter, and each histogram's count, grew. */
async function growthDuring(work) {
  const before = await series();
  await work();
  await expect.poll(() => koine.metric("koine_requests_in_flight")).toBe(0);
  const grown = [...(await series())].map(([name, value]) => [name, +(value - (before.get(name) ?? 0)).toFixed(9)]);
  return Object.fromEntries(grown.filter(([name, by]) => by && /_(total|count)({|$)/.test(name)));
}

describe("counting", () => {
  test("a stream counts once, with each kind of token and its cost", async () => {
    const usage = {
      prompt_tokens: 100,
      completion_tokens: 50,
      prompt_tokens_details: { cached_tokens: 40, cache_write_tokens: 20 },
      completion_tokens_details: { reasoning_tokens: 30 },
    };
    const chunk = { choices: [{ index: 0, delta: { content: "Hi" }, finish_reason: "stop" }], usage };
    provider.answers({ frames: [`data: ${JSON.stringify(chunk)}\n\n`, "data: [DONE]\n\n"] });
    expect(await growthDuring(() => chat("main:priced", { stream: true }))).toEqual({
      [`requests_total{api="chat",${PRICED},key="admin",status="200"}`]: 1,
      [`request_duration_seconds_count{api="chat",${PRICED}}`]: 1,
      [`time_to_first_token_seconds_count{api="chat",${PRICED}}`]: 1,
      [`tokens_total{${PRICED},key="admin",type="input"}`]: 100,
      [`tokens_total{${PRICED},key="admin",type="output"}`]: 50,
      [`tokens_total{${PRICED},key="admin",type="cache_read"}`]: 40,
      [`tokens_total{${PRICED},key="admin",type="cache_write"}`]: 20,
      [`tokens_total{${PRICED},key="admin",type="reasoning"}`]: 30,
      [`cost_usd_total{${PRICED},key="admin"}`]: 0.169,
      [`upstream_attempts_total{${PRICED},outcome="ok"}`]: 1,
    });
  });

  test("each API has its label, and a whole answer has no time to first token", async () => {
    const grown = await growthDuring(async () => {
      for (const path of ["/v1/responses", "/v1/embeddings"])
        await koine.call(path, { body: { model: "fake:echo", input: PROMPT } });
    });
    expect(grown).toMatchObject({
      'requests_total{api="responses",provider="fake",model="echo",key="admin",status="200"}': 1,
      'requests_total{api="embeddings",provider="fake",model="echo",key="admin",status="200"}': 1,
    });
    expect(String(Object.keys(grown))).not.toMatch(/first_token|unpriced/);
  });

  test("a model with no price is counted apart, and never as free", async () => {
    provider.answers({ text: "Hi" });
    const grown = await growthDuring(() => chat("main:homemade"));
    expect(grown['unpriced_requests_total{provider="main",model="homemade",key="admin"}']).toBe(1);
    expect((await koine.call("/metrics")).text).not.toMatch(/cost_usd_total.*homemade/);
  });

  test("a refused request has its status, and no target", async () => {
    const grown = await growthDuring(async () => {
      await chat("no-such-model");
      await chat("main:priced", {}, { key: "wrong" });
      await koine.call("/v1/chat/completions", { body: "{" });
    });
    expect(grown).toEqual({
      'requests_total{api="chat",provider="",model="",key="admin",status="404"}': 1,
      'requests_total{api="chat",provider="",model="",key="",status="401"}': 1,
      'requests_total{api="chat",provider="",model="",key="admin",status="400"}': 1,
      'request_duration_seconds_count{api="chat",provider="",model=""}': 3,
    });
  });

  test("a stream that is cut off counts under its error, and is charged", async () => {
    provider.answers({ text: "A long enough answer.", cutAfter: 2 });
    const grown = await growthDuring(() => chat("main:priced", { stream: true }));
    expect(grown[`requests_total{api="chat",${PRICED},key="admin",status="502"}`]).toBe(1);
    expect(grown[`cost_usd_total{${PRICED},key="admin"}`]).toBeGreaterThan(0);
  });

  test("a request is in flight until its client leaves, and then counts as 499", async () => {
    provider.answers({ text: "A long enough answer.", pause: { after: 1, until: gate().opened } });
    const grown = await growthDuring(async () => {
      const messages = [{ role: "user", content: PROMPT }];
      const stream = await koine.client.chat.completions.create({ model: "main:priced", messages, stream: true });
      expect(await koine.metric("koine_requests_in_flight")).toBe(1);
      stream.controller.abort();
    });
    expect(grown).toMatchObject({
      [`requests_total{api="chat",${PRICED},key="admin",status="499"}`]: 1,
      [`upstream_attempts_total{${PRICED},outcome="cancelled"}`]: 1,
    });
  });

  test("a fallback counts each attempt, and the request under the target that served it", async () => {
    provider.answers({ text: "Hi" });
    const breaker = 'breaker_open{provider="down",model="gpt-4.1"}';
    expect((await series()).get(breaker)).toBe(0);
    expect(await growthDuring(() => chat("safe").then(() => chat("safe")))).toMatchObject({
      'upstream_attempts_total{provider="down",model="gpt-4.1",outcome="failed"}': 2,
      [`upstream_attempts_total{${PRICED},outcome="ok"}`]: 2,
      [`requests_total{api="chat",${PRICED},key="admin",status="200"}`]: 2,
    });
    expect((await series()).get(breaker)).toBe(1);
  });

  test("a run counts its turns and tool calls, and a made-up tool gets no label of its own", async () => {
    provider.answers({ calls: [{ name: "weather" }, { name: "broken" }, { name: "made_up" }] }, { text: "Done" });
    expect(await growthDuring(() => chat("main:priced", { koine: { tools: ["weather", "broken"] } }))).toMatchObject({
      'tool_calls_total{tool="weather",outcome="ok"}': 1,
      'tool_calls_total{tool="broken",outcome="error"}': 1,
      'tool_calls_total{tool="unknown",outcome="unknown_tool"}': 1,
      'tool_duration_seconds_count{tool="weather"}': 1,
      'runs_total{status="completed"}': 1,
      run_turns_total: 2,
      [`requests_total{api="chat",${PRICED},key="admin",status="200"}`]: 1,
      [`tokens_total{${PRICED},key="admin",type="input"}`]: 40,
    });
  });

  test("a run that is stopped has the status that stopped it", async () => {
    provider.answers(ASKS_WEATHER);
    const grown = await growthDuring(() => chat("main:priced", { koine: { ...WITH_WEATHER.koine, max_turns: 2 } }));
    expect(grown['runs_total{status="max_turns"}']).toBe(1);
  });

  test("a compaction is counted", async () => {
    provider.answers({ text: "Short." });
    expect((await growthDuring(() => chat("main:small", TOO_LONG))).compactions_total).toBe(1);
  });

  test("a budget shows what is left, until its key is revoked", async () => {
    provider.answers({ text: "Hi" });
    await chat("main:priced", {}, { key: APP_KEY });
    await koine.call("/admin/keys", { body: { name: 'a "b" \\', budget: { usd: 3 } } });
    const stored = String.raw`budget_remaining_usd{key="a \"b\" \\"}`;
    expect(Object.fromEntries(await series())).toMatchObject({ 'budget_remaining_usd{key="app"}': 9.96, [stored]: 3 });
    await koine.call(`/admin/keys/${encodeURIComponent('a "b" \\')}`, { method: "DELETE" });
    expect((await series()).has(stored)).toBe(false);
  });

  test("the process is measured too, and no secret or prompt appears", async () => {
    const { text, headers } = await koine.call("/metrics");
    expect(headers.get("content-type")).toContain("text/plain; version=0.0.4");
    expect(text).toMatch(/^process_resident_memory_bytes \d+$/m);
    expect(text).toMatch(/^koine_store_up 1$/m);
    for (const secret of [ADMIN_KEY, APP_KEY, METRICS_TOKEN, "secret-of-", "private"])
      expect(text).not.toContain(secret);
  });
});

test("past 200 unknown model ids the label is other, and known ids keep theirs", async () => {
  const { koine, chat } = await startObserved();
  // The price list matches these by their prefix, which must not make them known.
  for (let index = 0; index < 205; index++) await chat(`claude:claude-sonnet-4-6-typo${index}`);
  for (const model of ["claude:claude-sonnet-4-6-typo0", "claude:claude-sonnet-4-6", "claude:priced"])
    await chat(model);

  const requests = (model) => koine.metric("koine_requests_total", { model });
  expect(new Set((await koine.call("/metrics")).text.match(/typo\d+/g)).size).toBe(200);
  expect(await requests("other")).toBe(5);
  expect(await requests("claude-sonnet-4-6-typo0")).toBe(2);
  expect(await requests("claude-sonnet-4-6")).toBe(1);
  expect(await requests("priced")).toBe(1);
});

describe("access", () => {
  test.each([
    ["the metrics token", METRICS_TOKEN, 200],
    ["an admin key", ADMIN_KEY, 200],
    ["another key", APP_KEY, 403],
    ["a wrong token", `${METRICS_TOKEN}x`, 401],
    ["nothing", null, 401],
  ])("with keys, a caller with %s", async (_who, key, status) => {
    expect((await koine.call("/metrics", { key })).status).toBe(status);
  });

  test("the metrics token opens nothing else", async () => {
    for (const path of ["/v1/models", "/admin/status"])
      expect((await koine.call(path, { key: METRICS_TOKEN })).status).toBe(401);
  });

  test("metrics.public needs no key", async () => {
    const { koine } = await startObserved({ config: { metrics: { public: true } } });
    expect((await koine.call("/metrics", { key: null })).status).toBe(200);
  });

  test("with no keys it is open to this machine, and not through a proxy", async () => {
    const keyless = await startKoine({ providers: { fake: {} }, store: "memory" });
    expect((await keyless.call("/metrics", { key: null })).status).toBe(200);
    expect((await keyless.call("/metrics", { key: null, headers: { "x-forwarded-proto": "https" } })).status).toBe(403);
  });
});
