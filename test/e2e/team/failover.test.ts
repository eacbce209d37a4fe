import { describe, expect, test } from "vitest";
import { freePort, gate } from "../../support/http.ts";
import { eventsOf, startKoine } from "../../support/koine.ts";
import { startProvider } from "../../support/provider.ts";
import { ask, providersAt, statusOf } from "../../support/team.ts";

const FINE = { text: "From the second." };
const SILENCE = gate().opened;
const OVERFLOW = { status: 400, body: { error: { message: "Too long.", code: "context_length_exceeded" } } };
const FIRST_EVENT_ERROR = { frames: ['data: {"error":{"message":"Overloaded","type":"overloaded_error"}}\n\n'] };

const provider = await startProvider();
const providers = {
  ...providersAt(provider, "first", "second"),
  closed: { type: "openai-compatible", base_url: `http://127.0.0.1:${await freePort()}` },
};
/** Each test takes a model of its own, and so a breaker of its own. */
const MODELS = Array.from({ length: 60 }, (_, index) => `m${index}`);
const models = {
  ...Object.fromEntries(MODELS.map((model) => [model, { targets: [`first:${model}`, `second:${model}`] }])),
  refused: { targets: ["closed:model", "second:model"] },
  many: { targets: ["first:a", "first:b", "first:c"] },
};
const koine = await startKoine({ providers, models, routing: { backoff_ms: 1 } });
const impatient = await startKoine({
  providers,
  models,
  routing: { retries: 1, backoff_ms: 1, timeout_ms: 1500, idle_timeout_ms: 1500 },
});

/** Scripts both targets, and gives an alias for them. */
function aliasWhere(first, second = FINE) {
  provider.requests.length = 0;
  provider.script = ({ name }) => (name === "first" ? first : second);
  return MODELS.pop();
}
const asked = () => provider.requests.map(({ name }) => name);
const failuresOf = async (gateway, name) =>
  (await statusOf(gateway)).targets.find(({ target }) => target === name).failures;

test.each([
  // The answer; calls to the first target; whether the second is asked; failures for the breaker.
  ["400", { status: 400 }, 1, false, 0],
  ["413", { status: 413 }, 1, false, 0],
  ["422", { status: 422 }, 1, false, 0],
  ["an overflowing prompt", OVERFLOW, 1, true, 0],
  ["401", { status: 401 }, 1, true, 0],
  ["403", { status: 403 }, 1, true, 0],
  ["404", { status: 404 }, 1, true, 0],
  ["429", { status: 429 }, 3, true, 0],
  ["408", { status: 408 }, 3, true, 3],
  ["500", { status: 500 }, 3, true, 3],
  ["529", { status: 529 }, 3, true, 3],
  ["a reset connection", { respond: (response) => response.socket.destroy() }, 3, true, 3],
])("the first target answers %s", async (_answer, turn, calls, fallsBack, failures) => {
  const alias = aliasWhere(turn);
  const { status } = await ask(koine, alias);
  expect(status).toBe(fallsBack ? 200 : turn.status);
  expect(asked()).toEqual([...Array(calls).fill("first"), ...(fallsBack ? ["second"] : [])]);
  expect(await failuresOf(koine, `first:${alias}`)).toBe(failures);
});

describe("the official SDK sees no error when the first target fails with", () => {
  const messages = [{ role: "user", content: "Hi" }];
  test.each([
    ["a refused connection", undefined],
    ["429", { status: 429, headers: { "retry-after": "120" } }],
    ["503", { status: 503 }],
    ["silence", SILENCE],
    ["silence after its headers", { respond: (response) => response.writeHead(200).flushHeaders() }],
    ["an error as the first event", { ...FIRST_EVENT_ERROR, text: FINE.text }],
  ])("%s", async (_failure, turn) => {
    const alias = aliasWhere(turn);
    const model = turn ? alias : "refused";
    const { chat, responses } = impatient.client;
    const [whole, streamed, response] = await Promise.all([
      chat.completions.create({ model, messages }),
      chat.completions.stream({ model, messages }).finalChatCompletion(),
      responses.stream({ model, input: "Hi" }).finalResponse(),
    ]);
    expect([whole.choices[0].message.content, streamed.choices[0].message.content, response.output_text]).toEqual(
      Array(3).fill(FINE.text),
    );
    expect(streamed.koine.target).toMatch(/^second:/);
  });
});

test.each([
  [false, ["first", "second"]],
  [true, ["first", "first", "second"]],
])("a call that timed out is retried only if it was streamed (%s)", async (stream, calls) => {
  expect((await ask(impatient, aliasWhere(SILENCE), { stream })).status).toBe(200);
  expect(asked()).toEqual(calls);
});

test("nothing is retried once output has reached the client", async () => {
  const { text } = await ask(koine, aliasWhere({ text: "This will be cut off.", cutAfter: 3 }), { stream: true });
  expect(eventsOf(text).at(-1)).toHaveProperty("error");
  expect(asked()).toEqual(["first"]);
});

test("a client that gives up counts against no target", async () => {
  const alias = aliasWhere(SILENCE);
  const leaving = new AbortController();
  ask(koine, alias, { signal: leaving.signal }).catch(() => {});
  await expect.poll(asked).toEqual(["first"]);
  leaving.abort();
  await expect.poll(() => provider.requests[0].aborted).toBe(true);
  expect(await failuresOf(koine, `first:${alias}`)).toBe(0);
  expect(asked()).toEqual(["first"]);
});

test("max_attempts bounds a call over all its targets", async () => {
  aliasWhere({ status: 500 });
  await ask(koine, "many");
  expect(provider.requests.map(({ body }) => body.model).join("")).toBe("aaabbb");
});

test("when every target fails, the error names the first failure too, and tells the SDK not to retry", async () => {
  const alias = aliasWhere({ status: 401 }, { status: 500 });
  const { status, json, headers } = await ask(koine, alias);
  expect([status, headers.get("x-should-retry")]).toEqual([502, "false"]);
  expect(json.error.message).toBe(`second:${alias}: Scripted 500 (First failure, first:${alias}: Scripted 401)`);
});

test.each([
  [401, 502, "upstream_auth_failed"],
  [403, 502, "upstream_auth_failed"],
  [404, 404, null],
  [429, 429, "rate_limit_exceeded"],
  [529, 503, "server_is_overloaded"],
  [408, 504, "timeout"],
])("with no other target, a provider's %i is Koine's %i", async (given, status, code) => {
  expect(await ask(koine, `first:${aliasWhere({ status: given })}`)).toMatchObject({
    status,
    json: { error: { code } },
  });
});

describe("retry-after", () => {
  const limited = (seconds) => ({ status: 429, headers: { "retry-after": String(seconds) } });

  test("is waited for", async () => {
    provider.answers(limited(1), FINE);
    const began = Date.now();
    expect((await ask(koine, "first:waiting")).json.koine.attempts).toBe(2);
    expect(Date.now() - began).toBeGreaterThan(990);
  });

  test("goes to the client if it is too long to wait, and the resting key is still tried", async () => {
    provider.answers(limited(120), FINE);
    const { status, headers } = await ask(koine, "first:long");
    expect([status, headers.get("retry-after")]).toEqual([429, "120"]);
    expect((await ask(koine, "first:long")).status).toBe(200);
  });

  test("sends later calls to the next target meanwhile", async () => {
    const alias = aliasWhere(limited(120));
    await ask(koine, alias);
    await ask(koine, alias);
    expect(asked()).toEqual(["first", "second", "second"]);
  });

  test("if absent, leaves a target with one key first in line", async () => {
    const alias = aliasWhere({ status: 429 });
    await ask(koine, alias);
    provider.answers(FINE);
    await ask(koine, alias);
    expect(asked()).toEqual(["first"]);
  });
});
