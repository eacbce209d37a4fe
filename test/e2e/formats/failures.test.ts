import { describe, expect, test } from "vitest";
import { answerIn, awsFrame } from "../../support/answers.ts";
import { QUESTION, sse } from "../../support/chat.ts";
import { freePort } from "../../support/http.ts";
import { eventsOf, startKoine } from "../../support/koine.ts";
import { FORMATS, MODELS, startProvider } from "../../support/provider.ts";

const provider = await startProvider();
const gone = { type: "openai-compatible", base_url: `http://127.0.0.1:${await freePort()}` };
const koine = await startKoine({
  providers: { ...provider.config, gone },
  routing: { retries: 0, breaker: { failures: 1000 } },
});
const post = (model, stream) => koine.call("/v1/chat/completions", { body: { model, messages: QUESTION, stream } });
const saying = (pattern, more) => ({ error: { message: expect.stringMatching(pattern), ...more } });

describe.each(FORMATS)("%s", (format) => {
  const model = MODELS[format];

  test.each([
    [400, 400, null],
    [403, 502, "upstream_auth_failed"],
    [404, 404, null],
    [422, 422, null],
    [500, 502, "upstream_error"],
    [503, 503, "server_is_overloaded"],
    [504, 504, "timeout"],
    [529, 503, "server_is_overloaded"],
  ])("HTTP %i becomes %i, with the provider's words", async (given, status, code) => {
    provider.answers({ status: given });
    for (const stream of [false, true]) {
      expect(await post(model, stream)).toMatchObject({ status, json: saying(`Scripted ${given}`, { code }) });
    }
  });

  test("a stream that is cut off ends in an error, and is counted", async () => {
    provider.answers({ text: "Sleet, then snow, then more sleet.", cutAfter: 5 });
    const { text, headers } = await post(model, true);
    expect(eventsOf(text).at(-1)).toMatchObject(saying(/cut off/));
    expect(text).not.toMatch(/\[DONE]|"finish_reason":"/);
    const logged = () => koine.logs().find(({ id }) => id === headers.get("x-request-id"));
    await expect.poll(logged).toMatchObject({ estimated: true });
    expect(logged().output_tokens).toBeGreaterThan(0);
  });

  test.each([
    ["an HTML page", { headers: { "content-type": "text/html" }, body: "<html>Sign in</html>" }, /HTML page/],
    ["an HTML error", { status: 502, body: "<html>Bad gateway</html>" }, /HTTP 502 with an HTML page/],
    ["garbage", { body: "\u0000\u0001 garbage\n" }, /not a JSON object/],
    ["an empty body", { body: "" }, /empty answer|no event/],
    ["some other JSON", { body: { hello: "world" } }, /The provider sent/],
  ])("%s is a 502 that says so", async (_name, turn, cause) => {
    provider.answers(turn);
    for (const stream of [false, true])
      expect(await post(model, stream)).toMatchObject({ status: 502, json: saying(cause) });
  });

  test("an endless line is given up", async () => {
    const piece = Buffer.alloc(2 ** 20, "x");
    provider.answers({
      respond(response) {
        response.writeHead(200, { "content-type": answerIn(format, {}).contentType }).write("data: ");
        for (let megabytes = 0; megabytes < 20; megabytes++) response.write(piece);
      },
    });
    expect(await post(model, true)).toMatchObject({ status: 502, json: saying(/over 16 MB|not an AWS event stream/) });
    await expect.poll(() => provider.requests[0].aborted).toBe(true);
  });
});

describe("an error inside a 200 stream", () => {
  const message = "Try later";
  const FAULTS = [
    ["anthropic", sse({ type: "error", error: { type: "overloaded_error", message } }), 503],
    ["anthropic", sse({ type: "error", error: { type: "api_error", message } }), 502],
    ["bedrock", [awsFrame("throttlingException", { message }, "exception")], 429],
    ["bedrock", [awsFrame("modelStreamErrorException", { message }, "exception")], 502],
    ["bedrock", [awsFrame("serviceUnavailableException", { message }, "exception")], 503],
    ["gemini", sse({ error: { code: 503, status: "UNAVAILABLE", message } }), 503],
    ["openai-chat", sse({ error: { type: "server_error", message } }), 502],
    ["openai-responses", sse({ type: "response.failed", response: { error: { code: "server_error", message } } }), 502],
    ["cohere", sse({ type: "message-end", delta: { finish_reason: "ERROR", error: message } }), 502],
    ["ollama", [`${JSON.stringify({ error: message })}\n`], 502],
  ];

  test.each(FAULTS)("from %s has a real status before any output (%#)", async (format, frames, status) => {
    provider.answers({ frames });
    expect(await post(MODELS[format], true)).toMatchObject({ status, json: saying(message) });
  });

  test.each(FAULTS)("from %s makes the SDK throw after the text so far (%#)", async (format, fault) => {
    const opening = answerIn(format, { text: "Sleet, then snow, then more sleet." }).frames.slice(0, 4);
    provider.answers({ frames: [...opening, ...fault] });
    const stream = koine.client.chat.completions.stream({ model: MODELS[format], messages: QUESTION });
    let text = "";
    stream.on("content", (_delta, soFar) => {
      text = soFar;
    });
    await expect(stream.done()).rejects.toThrow(message);
    expect(text).toMatch(/^Sleet/);
  });
});

test.each([
  ["anthropic", { error: { message: "prompt is too long: 250000 tokens > 200000 maximum" } }],
  ["bedrock", { message: "Input is too long for requested model." }],
  ["gemini", { error: { code: 400, message: "The input token count (9) exceeds the maximum number of tokens" } }],
])("a prompt that is too long for %s is context_length_exceeded", async (format, body) => {
  provider.answers({ status: 400, body });
  expect(await post(MODELS[format])).toMatchObject({
    status: 400,
    json: { error: { code: "context_length_exceeded" } },
  });
});

test("a refused key is our fault, is not worth a retry, and is not shown", async () => {
  provider.answers({ status: 400, body: { error: { message: "API key not valid: secret-of-gemini" } } });
  const { status, json, text, headers } = await post(MODELS.gemini);
  expect([status, json.error.code, headers.get("x-should-retry")]).toEqual([502, "upstream_auth_failed", "false"]);
  expect(text).not.toContain("secret-of-gemini");
});

test("a 429 keeps its wait, from a header or from Google's details", async () => {
  const details = [{ "@type": "type.googleapis.com/google.rpc.RetryInfo", retryDelay: "48s" }];
  provider.answers({ status: 429, headers: { "retry-after": "7" } }, { status: 429, body: { error: { details } } });
  expect((await post(MODELS.cohere)).headers.get("retry-after")).toBe("7");
  expect((await post(MODELS.gemini)).headers.get("retry-after")).toBe("48");
});

test("an answer of the wrong shape, and a provider that is not there, are 502s", async () => {
  provider.answers({ body: { choices: [{ message: { tool_calls: 7 } }] } });
  expect(await post(MODELS["openai-chat"])).toMatchObject({ status: 502, json: saying(/unexpected shape/) });
  expect(await post("gone:any")).toMatchObject({ status: 502, json: saying(/could not be reached/) });
});
