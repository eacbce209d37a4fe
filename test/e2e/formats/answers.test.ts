import { describe, expect, test } from "vitest";
import { awsFrame } from "../../support/answers.ts";
import { complete, QUESTION, sse, TOOLS, tool } from "../../support/chat.ts";
import { eventsOf, startKoine } from "../../support/koine.ts";
import { FORMATS, MODELS, startProvider } from "../../support/provider.ts";

const provider = await startProvider();
const koine = await startKoine({
  providers: { ...provider.config, vllm: provider.entry("vllm", { type: "openai-compatible" }) },
  catalog: {
    ...Object.fromEntries(Object.values(MODELS).map((model) => [model, { price: { input: 2, output: 10 } }])),
    "vllm:always": { traits: { streaming: "always" } },
    "vllm:never": { traits: { streaming: "never" } },
  },
});
const ask = (model, fields, stream) => complete(koine.client, { model, messages: QUESTION, ...fields }, stream);
const post = (model, fields) => koine.call("/v1/chat/completions", { body: { model, messages: QUESTION, ...fields } });

describe.each(FORMATS)("%s", (format) => {
  const model = MODELS[format];

  test.each([false, true])("gives the SDK text, calls, usage and cost (stream: %s)", async (stream) => {
    provider.answers({
      text: "Looking… 🌦",
      calls: [{ name: "weather", args: { city: "Tromsø" } }, { name: "weather" }],
      usage: { input: 31, output: 7 },
    });
    const { choices, usage, koine: about } = await ask(model, { tools: TOOLS }, stream);

    expect(provider.requests).toMatchObject([{ format, stream }]);
    const calls = ['{"city":"Tromsø"}', "{}"].map((args) => ({
      id: expect.stringMatching(/^[\w-]{20,40}$/),
      function: { name: "weather", arguments: args },
    }));
    expect(choices).toMatchObject([
      { finish_reason: "tool_calls", message: { content: "Looking… 🌦", tool_calls: calls } },
    ]);
    expect(usage).toMatchObject({ prompt_tokens: 31, completion_tokens: 7, total_tokens: 38, cost: 0.000132 });
    expect(about).toEqual({ target: model, attempts: 1, warnings: [] });
  });

  test.each([false, true])("reports a length stop, even in the middle of calls (stream: %s)", async (stream) => {
    provider.answers({ text: "It is", calls: [{ name: "weather" }], finish: "length" });
    const { choices } = await ask(model, { tools: TOOLS }, stream);
    expect(choices).toMatchObject([{ finish_reason: "length", message: { content: "It is" } }]);
  });

  test("gives a renamed tool its own name back", async () => {
    provider.script = ({ text }) => ({ calls: [{ name: /"name":"([^"]*route[^"]*)"/.exec(text)[1] }] });
    const { choices } = await ask(model, { tools: [tool("3d maps/route")] });
    expect(provider.requests.at(-1).text).not.toContain("3d maps/route");
    expect(choices[0].message.tool_calls[0].function.name).toBe("3d maps/route");
  });
});

describe("a refusal", () => {
  const usage = { input_tokens: 9, output_tokens: 0 };
  const filtered = { finish_reason: "content_filter" };
  const refused = { finish_reason: "stop", message: { content: null, refusal: "No." } };

  test.each([
    ["openai-chat", { choices: [{ message: { content: null, refusal: "No." }, finish_reason: "stop" }] }, refused],
    ["openai-responses", { output: [{ type: "message", content: [{ type: "refusal", refusal: "No." }] }] }, refused],
    [
      "openai-responses",
      { output: [], status: "incomplete", incomplete_details: { reason: "content_filter" } },
      filtered,
    ],
    ["anthropic", { content: [], stop_reason: "refusal", usage }, filtered],
    ["gemini", { promptFeedback: { blockReason: "PROHIBITED_CONTENT" } }, filtered],
    ["gemini", { candidates: [{ finishReason: "RECITATION" }] }, filtered],
    ["bedrock", { output: { message: { content: [{ text: "No." }] } }, stopReason: "guardrail_intervened" }, filtered],
  ])("from %s is an answer, not an error (%#)", async (format, body, choice) => {
    provider.answers({ body });
    expect((await ask(MODELS[format])).choices).toMatchObject([choice]);
  });

  test("ends a Bedrock stream with content_filter", async () => {
    provider.answers({ frames: [awsFrame("messageStop", { stopReason: "content_filtered" })] });
    expect((await ask(MODELS.bedrock, {}, true)).choices).toMatchObject([filtered]);
  });
});

describe("several choices", () => {
  const said = (completion) => completion.choices.map(({ index, message }) => [index, message.content]);
  const both = [
    [0, "Sleet"],
    [1, "Sun"],
  ];
  const chunk = (index, content) => ({ choices: [{ index, delta: { content }, finish_reason: "stop" }] });
  const candidate = (index, text) => ({ index, content: { parts: [{ text }] }, finishReason: "STOP" });

  test("come from OpenAI and from Gemini, whole or streamed", async () => {
    provider.answers({ frames: sse(chunk(0, "Sleet"), chunk(1, "Sun"), "[DONE]") });
    expect(said(await ask(MODELS["openai-chat"], { n: 2 }, true))).toEqual(both);

    const usageMetadata = { promptTokenCount: 5, candidatesTokenCount: 2 };
    const candidates = [candidate(0, "Sleet"), candidate(1, "Sun")];
    provider.answers(
      { body: { candidates } },
      { frames: sse(...candidates.map((one) => ({ candidates: [one], usageMetadata }))) },
    );
    expect(said(await ask(MODELS.gemini, { n: 2 }))).toEqual(both);
    expect(said(await ask(MODELS.gemini, { n: 2 }, true))).toEqual(both);
    expect(provider.requests[0].body.generationConfig.candidateCount).toBe(2);
  });

  test("are cut off if a late one never ends", async () => {
    provider.answers({ frames: sse(chunk(0, "Sleet"), { choices: [{ index: 1, delta: { content: "Su" } }] }) });
    await expect(ask(MODELS["openai-chat"], { n: 2 }, true)).rejects.toThrow(/cut off/);
  });

  test("are refused where the provider has one", async () => {
    expect(await post(MODELS.anthropic, { n: 2 })).toMatchObject({ status: 400, json: { error: { param: "n" } } });
  });
});

test.each([false, true])("logprobs and unknown fields come back from the same format (stream: %s)", async (stream) => {
  const logprobs = { content: [{ token: "Hi", logprob: -0.5, bytes: [72, 105], top_logprobs: [] }] };
  const choice = { index: 0, [stream ? "delta" : "message"]: { content: "Hi" }, logprobs, finish_reason: "stop" };
  const answer = { system_fingerprint: "fp_1", choices: [choice] };
  provider.answers(stream ? { frames: sse(answer, "[DONE]") } : { body: answer });
  const completion = await ask(MODELS["openai-chat"], { logprobs: true, top_logprobs: 1 }, stream);

  expect(provider.requests[0].body).toMatchObject({ logprobs: true, top_logprobs: 1 });
  expect(completion).toMatchObject({ system_fingerprint: "fp_1", choices: [{ logprobs }] });
});

test("streamed calls with neither index nor id stay apart", async () => {
  const fragment = (part) => ({ choices: [{ delta: { tool_calls: [{ function: part }] } }] });
  const parts = [
    { name: "weather", arguments: '{"a":' },
    { arguments: "1}" },
    { name: "weather", arguments: '{"a":2}' },
  ];
  provider.answers({ frames: sse(...parts.map(fragment), "[DONE]") });
  const { choices } = await ask("vllm:any", { tools: TOOLS }, true);
  expect(choices[0].message.tool_calls.map((call) => call.function.arguments)).toEqual(['{"a":1}', '{"a":2}']);
});

test("every image that Gemini draws reaches the client", async () => {
  const parts = ["AAAA", "BBBB"].map((data) => ({ inlineData: { mimeType: "image/png", data } }));
  provider.answers({ body: { candidates: [{ content: { parts }, finishReason: "STOP" }] } });
  const { images } = (await ask(MODELS.gemini)).choices[0].message;
  expect(images.map(({ image_url }) => image_url.url)).toEqual([
    "data:image/png;base64,AAAA",
    "data:image/png;base64,BBBB",
  ]);
});

test("an unknown price is null, and a missing count is estimated", async () => {
  provider.answers({ body: { choices: [{ message: { content: "<think>Hm.</think>Sleet" } }] } });
  const { json, headers } = await post("vllm:any");
  expect(json.choices[0].message).toMatchObject({ content: "Sleet", reasoning_content: "Hm." });
  expect(json.usage).toMatchObject({ cost: null, estimated: true });
  expect(headers.has("x-koine-cost")).toBe(false);
});

test("headers name the target and the cost, and the usage chunk comes only when asked for", async () => {
  provider.answers({ text: "Sleet" });
  const { headers } = await post(MODELS.bedrock);
  expect([headers.get("x-koine-target"), headers.get("x-koine-cost")]).toEqual([MODELS.bedrock, "0.00014"]);
  const events = eventsOf((await post(MODELS.bedrock, { stream: true })).text);
  expect(events.slice(-2)).toMatchObject([{ choices: [{ finish_reason: "stop" }] }, "[DONE]"]);
});

test("a client of the older functions API gets a function_call", async () => {
  provider.answers({ calls: [{ name: "weather" }] });
  const { choices } = await ask(MODELS.anthropic, { functions: [{ name: "weather" }] });
  expect(choices).toMatchObject([{ finish_reason: "function_call", message: { function_call: { name: "weather" } } }]);
});

test.each([
  ["always", false],
  ["never", true],
])("a model that %s streams serves a client that wants the other way", async (model, stream) => {
  provider.answers({ text: "Sleet, then snow." });
  expect((await ask(`vllm:${model}`, {}, stream)).choices[0].message.content).toBe("Sleet, then snow.");
  expect(provider.requests[0].stream).toBe(!stream);
});

test("a free-form tool is a function for a provider that has only those", async () => {
  const custom = { name: "patch", input: '*** "Begin"\n' };
  const tools = [{ type: "custom", custom: { name: "patch" } }];
  provider.answers({ calls: [{ name: "patch", args: { input: custom.input } }] });
  expect((await ask(MODELS.anthropic, { tools })).choices[0].message.tool_calls).toMatchObject([
    { type: "custom", custom },
  ]);
  expect(provider.requests[0].body.tools).toMatchObject([{ name: "patch", input_schema: { required: ["input"] } }]);

  const chunks = eventsOf((await post(MODELS.anthropic, { tools, stream: true })).text);
  const fragments = chunks.flatMap((chunk) => chunk.choices?.[0].delta.tool_calls ?? []);
  expect(fragments.map((fragment) => fragment.custom.input).join("")).toBe(custom.input);
});
