import { expect, test } from "vitest";
import { ADMIN_KEY, ANSWER, ASKS_WEATHER, PROMPT, startObserved, WITH_WEATHER } from "../../support/observed.ts";

const { koine, provider, chat } = await startObserved();

/** The one line of an answered request. */
async function lineOf(answering) {
  const id = (await answering).headers.get("x-request-id");
  const lines = () => koine.logs().filter((line) => line.id === id);
  await expect.poll(lines).toHaveLength(1);
  return lines()[0];
}

test("a line says who called what, how it went, what it cost and how long it took", async () => {
  const line = await lineOf(chat("main/priced", { stream: true }, { headers: { "x-request-id": "order-17" } }));
  expect(line).toEqual({
    level: "info",
    time: expect.any(Number),
    msg: "request",
    id: "order-17",
    api: "chat",
    key: "admin",
    model: "main/priced",
    target: "main:priced",
    stream: true,
    status: 200,
    input_tokens: 20,
    output_tokens: 10,
    cost_usd: 0.04,
    duration_ms: expect.any(Number),
    first_token_ms: expect.any(Number),
    attempts: 1,
  });
  expect(line.first_token_ms).toBeLessThanOrEqual(line.duration_ms);
});

test("an unknown price is null", async () => {
  expect(await lineOf(chat("main:homemade"))).toMatchObject({ status: 200, cost_usd: null });
});

test("a failure that a fallback hid is named", async () => {
  expect(await lineOf(chat("safe"))).toMatchObject({
    level: "info",
    attempts: 2,
    failures: [{ target: "down:gpt-4.1", outcome: "failed", cause: "HTTP 500" }],
  });
});

test("a 5xx is a warning, and a client's mistake is not", async () => {
  expect(await lineOf(chat("down:other"))).toMatchObject({ level: "warn", status: 502, error: "upstream_error" });
  expect(await lineOf(chat("safe", {}, { key: "wrong" }))).toMatchObject({
    level: "info",
    status: 401,
    error: "invalid_api_key",
  });
});

test("a run is one line, with its tools", async () => {
  provider.answers(ASKS_WEATHER, { text: ANSWER });
  expect(await lineOf(chat("main:priced", WITH_WEATHER))).toMatchObject({
    cost_usd: 0.08,
    run: { status: "completed", turns: 2 },
    tools: [{ tool: "weather", outcome: "ok", duration_ms: expect.any(Number) }],
  });
});

test("a client cannot make a line long with unknown fields", async () => {
  const fields = Array.from({ length: 500 }, (_, index) => [`field${index}${"x".repeat(200)}`, 1]);
  const line = await lineOf(chat("claude:priced", Object.fromEntries(fields)));
  expect(line.warnings).toHaveLength(20);
  expect(JSON.stringify(line).length).toBeLessThan(2000);
});

test("no prompt, answer, tool result or secret is logged, even when an error quotes it", async () => {
  const quote = `${PROMPT} with secret-of-main`;
  for (const status of [400, 401, 429]) {
    provider.answers({ status, body: { error: { message: quote } } });
    await lineOf(chat("main:priced"));
  }
  provider.answers({ body: `<html>${quote}` });
  await lineOf(chat("main:priced"));
  await lineOf(koine.call("/v1/responses", { body: `{"input": ${PROMPT}` }));
  await lineOf(chat("safe", {}, { key: "mistyped-key" }));
  for (const text of ["private", "secret-of-", ADMIN_KEY, "mistyped-key"])
    expect(koine.output.stdout + koine.output.stderr).not.toContain(text);
});
