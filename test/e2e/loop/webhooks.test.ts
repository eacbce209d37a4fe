import { Webhook } from "standardwebhooks";
import { beforeEach, describe, expect, test } from "vitest";
import { freePort, gate } from "../../support/http.ts";
import { startKoine } from "../../support/koine.ts";
import {
  asker,
  blocksOf,
  CITY,
  calling,
  callTo,
  NO_RETRIES,
  never,
  resultsOf,
  SECRET,
  startWebhook,
} from "../../support/loop.ts";
import { MODELS, startProvider } from "../../support/provider.ts";

const provider = await startProvider();
const webhook = await startWebhook();
const { url } = webhook;
const tools = {
  weather: { url, parameters: CITY, secret: SECRET, headers: { "x-api-key": "the-tool-key" } },
  flaky: { url, retries: 2, secret: SECRET },
  hasty: { url, timeout_ms: 50 },
  serial: { url, concurrent: false },
  brief: { url, max_result_chars: 100 },
  typed: { url, result_schema: { type: "object", required: ["celsius"] }, compensate_url: `${url}/undo` },
  coded: { url, parameters: { properties: { code: { type: "string", pattern: "^\\d\\-\\d$" } } } },
  gone: { url: `http://127.0.0.1:${await freePort()}` },
  book: { url, secret: SECRET, compensate_url: `${url}/undo` },
};
const koine = await startKoine({
  providers: provider.config,
  routing: NO_RETRIES,
  loop: { max_parallel_tools: 3 },
  tools: { ...tools, unoffered: { url } },
});
const ask = (options, ...rest) => asker(koine)({ tools: Object.keys(tools), ...options }, ...rest);
beforeEach(() => webhook.answers());

/** The reports of a run in which the model makes these calls and then answers. */
async function reportsOf(turn, fields) {
  provider.answers(turn, { text: "Done." });
  const { run } = (await ask({}, fields)).json.koine;
  expect(run.status).toBe("completed");
  return run.tool_calls;
}

test("a call is signed as Standard Webhooks specifies, and carries the context, which the model never sees", async () => {
  provider.answers({ calls: [callTo("weather", { city: "Tromsø" })] }, { text: "Done." });
  const { run } = (await ask({ context: { user: "u-417" } })).json.koine;

  const [{ text, headers }] = webhook.requests;
  expect(new Webhook(SECRET).verify(text, headers)).toEqual({
    type: "tool.call",
    id: run.tool_calls[0].id,
    name: "weather",
    arguments: { city: "Tromsø" },
    context: { user: "u-417" },
    run_id: run.id,
    key: "anonymous",
  });
  expect(headers["x-api-key"]).toBe("the-tool-key");
  for (const request of provider.requests) expect(request.text).not.toContain("u-417");
});

test("a long integer reaches the tool unrounded", async () => {
  await reportsOf({ calls: [callTo("book", '{"id":9007199254740993}')] }, { model: MODELS["openai-chat"] });
  expect(webhook.requests[0].text).toContain('"arguments":{"id":9007199254740993}');
});

describe("what goes wrong becomes a result that the model can act on", () => {
  test.each([
    ["a missing argument", callTo("weather"), /required property 'city'/],
    ["a wrong type", callTo("weather", { city: 7 }), /\/city must be string/],
    ["a pattern in another language's style", callTo("coded", { code: "12" }), /must match pattern/],
    ["broken JSON", callTo("book", '{"city":'), /not a JSON object/],
    ["endless nesting", callTo("book", `{"a":${"[".repeat(200)}${"]".repeat(200)}}`), /not a JSON object/],
    ["a made-up tool", callTo("made_up"), /Unknown tool "made_up". There are: weather/],
    ["a registered tool that was not offered", callTo("unoffered"), /Unknown tool/],
    ["a tool that is down", callTo("gone"), /^The tool failed: ECONNREFUSED$/],
  ])("%s", async (_, call, error) => {
    const reports = await reportsOf({ calls: [call] }, { model: MODELS["openai-chat"] });
    expect(reports).toMatchObject([{ result: null, error: expect.stringMatching(error) }]);
    expect(provider.requests[1].body.messages.at(-1).content).toBe(`Error: ${reports[0].error}`);
    expect(webhook.requests).toEqual([]);
  });

  test("another status, cut short and without the tool's secrets", async () => {
    webhook.answers(() => ({ status: 403, body: `bad key the-tool-key ${"x".repeat(9000)}` }));
    const [{ error }] = await reportsOf(calling("weather"));
    expect(error).toMatch(/^The tool answered HTTP 403: bad key \[redacted\] x{1,500}$/);
    expect(blocksOf(provider.requests[1], "tool_result")).toMatchObject([{ is_error: true }]);
  });

  test("a redirect, which is not followed", async () => {
    webhook.answers((_, response) => response.writeHead(307, { location: `${url}/elsewhere` }).end());
    expect(await reportsOf(calling("weather"))).toMatchObject([{ error: "The tool answered HTTP 307" }]);
    expect(webhook.requests).toHaveLength(1);
  });

  test("a timeout", async () => {
    webhook.answers(never);
    expect(await reportsOf(calling("hasty"))).toMatchObject([{ error: "The tool timed out after 50 ms." }]);
    await expect.poll(() => webhook.requests.filter(({ aborted }) => !aborted)).toEqual([]);
  });

  test("a result that fails its schema", async () => {
    webhook.answers(({ body }) => body.arguments);
    expect(await reportsOf({ calls: [callTo("typed", { celsius: 3 }), callTo("typed", { f: 37 })] })).toMatchObject([
      { result: '{"celsius":3}' },
      { error: expect.stringContaining("required property 'celsius'") },
    ]);
  });
});

test.each([
  [[500, 429, 200], "sunny"],
  [[503, 503, 503], null],
  [[400], null],
])("retries what may pass, under one webhook-id: %j", async (statuses, result) => {
  webhook.answers(() => ({ status: statuses[webhook.requests.length - 1], body: "sunny" }));
  expect(await reportsOf(calling("flaky"))).toMatchObject([{ result }]);
  expect(webhook.requests).toHaveLength(statuses.length);
  expect(new Set(webhook.requests.map(({ headers }) => headers["webhook-id"])).size).toBe(1);
  for (const { text, headers } of webhook.requests) new Webhook(SECRET).verify(text, headers);
});

test("stops reading a body that never ends", async () => {
  webhook.answers((_, response) => response.writeHead(200).write("å".repeat(5000)));
  const [{ result }] = await reportsOf(calling("brief"));
  expect(result).toBe(`${"å".repeat(100)}\n[truncated at 100 characters]`);
  await expect.poll(() => webhook.requests[0].aborted).toBe(true);
});

describe("the calls of one turn", () => {
  const numbered = (...names) => ({ calls: names.map((name, n) => callTo(name, { n })) });
  const arrived = () => webhook.requests.map(({ body }) => body.arguments.n).sort();

  /** Each call waits until the test lets it go. */
  function holdCalls(count) {
    const gates = Array.from({ length: count }, gate);
    webhook.answers(({ body }) => gates[body.arguments.n].opened.then(() => `result ${body.arguments.n}`));
    return async (expected, ...released) => {
      await expect.poll(arrived).toEqual(expected);
      await koine.call("/healthz");
      expect(arrived()).toEqual(expected);
      for (const n of released) gates[n].open();
    };
  }

  test("run in parallel up to the bound, and go back in their own order", async () => {
    const once = holdCalls(5);
    const running = reportsOf(numbered("book", "book", "book", "book", "book"));
    await once([0, 1, 2], 2);
    await once([0, 1, 2, 3], 3);
    await once([0, 1, 2, 3, 4], 4, 1, 0);
    await running;
    expect(resultsOf(provider.requests[1])).toEqual([0, 1, 2, 3, 4].map((n) => `result ${n}`));
  });

  test("leave a serial tool alone", async () => {
    const once = holdCalls(4);
    const running = reportsOf(numbered("book", "book", "serial", "book"));
    await once([0, 1], 0, 1);
    await once([0, 1, 2], 2);
    await once([0, 1, 2, 3], 3);
    expect(await running).toHaveLength(4);
  });

  test("are not run if the answer was cut short", async () => {
    expect(await reportsOf({ ...calling("weather"), finish: "length" })).toEqual([]);
    expect(webhook.requests).toEqual([]);
  });
});

describe("compensation", () => {
  const undone = () => webhook.requests.filter(({ path }) => path === "/undo");
  const booking = (what) => ({ calls: [callTo("book", { what })] });

  test("undoes the finished calls of a failed run, newest first, even if one cannot be undone", async () => {
    webhook.answers(({ path, body }) => {
      const fails = body.arguments.what === (path === "/undo" ? "hotel" : "car");
      return { status: fails ? 500 : 200, body: `booked ${body.arguments.what}` };
    });
    const mistyped = { calls: [callTo("typed", { what: "boat" })] };
    provider.answers(booking("flight"), calling("weather"), booking("car"), mistyped, booking("hotel"), {
      status: 500,
    });
    const { status, headers } = await ask();

    expect([status, headers.get("x-should-retry")]).toEqual([502, "false"]);
    expect(undone().map(({ body }) => body.result)).toEqual(["booked hotel", "booked boat", "booked flight"]);
    const last = undone()[2];
    expect(new Webhook(SECRET).verify(last.text, last.headers)).toEqual({
      ...webhook.requests[0].body,
      type: "tool.compensate",
      result: "booked flight",
    });
    await expect.poll(() => koine.output.stdout).toContain("could not be undone");
  });

  test.each([false, true])("a client that leaves stops the tool and the loop (stream: %s)", async (stream) => {
    const leaving = new AbortController();
    webhook.answers(({ body }) => (body.name === "book" ? "booked" : never(leaving.abort())));
    provider.answers(booking("flight"), calling("weather"), { text: "Unreached." });
    await expect(ask({}, { stream }, { signal: leaving.signal })).rejects.toThrow(/abort/);

    await expect.poll(() => undone().map(({ body }) => body.arguments)).toEqual([{ what: "flight" }]);
    await expect.poll(() => webhook.requests[1].aborted).toBe(true);
    await expect.poll(() => koine.metric("koine_requests_in_flight")).toBe(0);
    expect(provider.requests).toHaveLength(2);
  });

  test("leaves a run alone that only met a limit", async () => {
    provider.answers(booking("flight"));
    expect((await ask({ max_turns: 2 })).json.koine.run.status).toBe("max_turns");
    expect(webhook.requests.map(({ path }) => path)).toEqual(["/"]);
  });
});
