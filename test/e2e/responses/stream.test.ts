import { describe, expect, test } from "vitest";
import { gate } from "../../support/http.ts";
import { eventsOf, startKoine } from "../../support/koine.ts";
import { MODELS, startProvider } from "../../support/provider.ts";
import {
  ASK_WEATHER,
  checkStream,
  heldTurn,
  linesOf,
  openStream,
  streamed,
  typesOf,
  WEATHER,
} from "../../support/responses.ts";

const provider = await startProvider();
const config = { providers: provider.config, routing: { retries: 0, breaker: { failures: 100 } } };
const [koine, beating] = await Promise.all([
  startKoine(config),
  startKoine({ ...config, server: { heartbeat_ms: 50 } }),
]);
const body = { model: MODELS.anthropic, input: "Hi", tools: [WEATHER] };
const frame = (value) => `data: ${JSON.stringify(value)}\n\n`;

test("a call with no words has no message item", async () => {
  provider.answers({ calls: [ASK_WEATHER] });
  expect(typesOf((await streamed(koine, body)).response.output)).toEqual(["function_call"]);
});

test.each([{ text: "Cut" }, { calls: [{ name: "weather", args: '{"ci' }] }])(
  "the output limit leaves the response and its last item incomplete: %j",
  async (turn) => {
    provider.answers({ ...turn, finish: "length" });
    expect((await streamed(koine, body)).response).toMatchObject({
      status: "incomplete",
      incomplete_details: { reason: "max_output_tokens" },
      output: [{ status: "incomplete" }],
    });
  },
);

test("sources that Gemini names after its signature are in the streamed message", async () => {
  const chunk = (part, rest) => frame({ candidates: [{ content: { role: "model", parts: [part] }, ...rest }] });
  const groundingMetadata = {
    groundingChunks: [{ web: { uri: "https://example.com/oslo", title: "Oslo" } }],
    groundingSupports: [{ segment: { endIndex: 6, text: "Sunny." }, groundingChunkIndices: [0] }],
  };
  const last = chunk({ text: "", thoughtSignature: "c2ln" }, { finishReason: "STOP", groundingMetadata });
  provider.answers({ frames: [chunk({ text: "Sunny." }), last] });
  const { response } = await streamed(koine, { model: MODELS.gemini, input: "Hi", tools: [{ type: "web_search" }] });
  expect(response.output).toMatchObject([
    { content: [{ annotations: [{ type: "url_citation", url: "https://example.com/oslo", end_index: 6 }] }] },
    { type: "reasoning", encrypted_content: expect.any(String) },
  ]);
});

test("a silent model gets keepalive events after response.created, which the SDK accepts", async () => {
  const silence = gate();
  provider.answers({ text: "At last.", pause: { after: 0, until: silence.opened } });
  const events = [];
  const stream = beating.client.responses.stream(body).on("event", (event) => events.push(structuredClone(event)));
  await expect.poll(() => typesOf(events)).toContain("keepalive");
  silence.open();
  expect((await stream.finalResponse()).output_text).toBe("At last.");
  expect(typesOf(events).slice(0, 3)).toEqual(["response.created", "response.in_progress", "keepalive"]);
});

describe("a failure", () => {
  test("before any output has a real status", async () => {
    provider.answers({ status: 429 });
    expect((await koine.call("/v1/responses", { body: { ...body, stream: true } })).status).toBe(429);
  });

  test("after a keepalive is told in the stream, always with a code", async () => {
    const refusal = gate();
    provider.script = () => refusal.opened.then(() => ({ status: 400 }));
    const stream = await openStream(beating, "/v1/responses", { body });
    refusal.open();
    expect((await stream.ended).slice(-2)).toMatchObject([
      { type: "error", code: "invalid_prompt", error: { code: "invalid_prompt" } },
      { type: "response.failed", response: { error: { code: "invalid_prompt" } } },
    ]);
  });

  test("in mid-stream ends with error and response.failed, and the SDK throws", async () => {
    provider.answers({ text: "A long answer.", cutAfter: 3 });
    const events = eventsOf((await koine.call("/v1/responses", { body: { ...body, stream: true } })).text);
    expect(events.map((event) => event.sequence_number)).toEqual([...events.keys()]);
    expect(events.slice(-2)).toMatchObject([
      { type: "error", code: "upstream_error", message: expect.any(String), error: { code: "upstream_error" } },
      { type: "response.failed", response: { status: "failed", output: [{ status: "incomplete" }] } },
    ]);
    await expect(koine.client.responses.stream(body).finalResponse()).rejects.toMatchObject({ code: "upstream_error" });
  });

  test("leaves no half-written call to run, in the stream or in the stored history", async () => {
    provider.answers({ calls: [ASK_WEATHER], cutAfter: 4 }, { text: "Fine." });
    const events = await (await openStream(koine, "/v1/responses", { body })).ended;
    expect(typesOf(events)).not.toContain("response.output_item.done");
    await koine.client.responses.create({ ...body, input: "Again", previous_response_id: events[0].response.id });
    expect(linesOf(provider.requests[1])).toEqual(["user: Hi", "user: Again"]);
  });
});

test("a client that leaves stops the provider, and its response is stored as cancelled", async () => {
  provider.answers(heldTurn().turn);
  const stream = await openStream(koine, "/v1/responses", { body });
  const { response } = await stream.seen("response.created");
  stream.leave();
  await expect.poll(() => provider.requests[0].aborted).toBe(true);
  await expect.poll(async () => (await koine.call(`/v1/responses/${response.id}`)).json.status).toBe("cancelled");
});

describe("a Responses upstream", () => {
  const model = MODELS["openai-responses"];
  const search = {
    id: "ws_1",
    type: "web_search_call",
    status: "completed",
    action: { type: "search", query: "Oslo" },
  };
  const cited = { type: "file_citation", file_id: "file_1", filename: "a.pdf", index: 2 };
  const content = [{ type: "output_text", text: "Sunny.", annotations: [cited], logprobs: [] }];
  const message = { id: "msg_1", type: "message", role: "assistant", phase: "final_answer", content };
  const whole = { status: "completed", service_tier: "flex", output: [search, message], usage: { input_tokens: 5 } };

  test("gets hosted tools, their items and unknown fields as they were sent", async () => {
    provider.answers({ text: "Fine." });
    const tools = [
      { type: "custom", name: "patch", format: { type: "text" } },
      { type: "namespace", name: "mail", description: "Mail", tools: [{ ...WEATHER, defer_loading: true }] },
      { type: "web_search", external_web_access: false },
      { type: "file_search", vector_store_ids: ["vs_1"] },
    ];
    const input = [
      { type: "message", role: "user", content: [{ type: "input_text", text: "Hi" }] },
      { type: "reasoning", id: "rs_1", summary: [], encrypted_content: "gAAAAAB" },
      search,
      { type: "function_call", call_id: "c1", namespace: "mail", name: "weather", arguments: "{}", novelty: 1 },
      { type: "custom_tool_call", call_id: "c2", name: "patch", input: "text" },
      { type: "function_call_output", call_id: "c1", output: "Sunny." },
      { type: "custom_tool_call_output", call_id: "c2", output: "Done." },
    ];
    const passed = { tools, input, tool_choice: { type: "file_search" }, max_tool_calls: 3, truncation: "auto" };
    const reasoning = { effort: "low", summary: "detailed", context: "all_turns" };
    const text = { verbosity: "low", novelty: 1 };
    const response = await koine.client.responses.create({ model, ...passed, reasoning, text });
    expect(provider.requests[0].body).toMatchObject({ ...passed, reasoning, text, store: false });
    expect(response.koine.warnings).toEqual([]);
  });

  test("has its hosted items returned, kept and sent back, but never hears of previous_response_id", async () => {
    provider.answers({ body: whole });
    const first = await koine.client.responses.create({ model, input: "Hi" });
    expect(first).toMatchObject({ service_tier: "flex", output: [search, { phase: "final_answer", content }] });

    await koine.client.responses.create({ model, input: "More", previous_response_id: first.id });
    expect(provider.requests[1].body.input).toMatchObject([{ role: "user" }, search, { phase: "final_answer" }, {}]);
    expect(provider.requests[1].body).not.toHaveProperty("previous_response_id");

    const input = [
      { type: "item_reference", id: "ws_1" },
      { role: "user", content: "More" },
    ];
    await koine.client.responses.create({ model, input });
    expect(provider.requests[2].body.input).toContainEqual(search);
  });

  test("has the progress of its hosted tools streamed", async () => {
    const upstream = [
      { type: "response.created", response: {} },
      { type: "response.output_item.added", output_index: 0, item: { ...search, status: "in_progress" } },
      { type: "response.web_search_call.searching", output_index: 0, item_id: "ws_1", sequence_number: 99 },
      { type: "response.output_item.done", output_index: 0, item: search },
      { type: "response.completed", response: whole },
    ];
    provider.answers({ frames: upstream.map(frame) });
    const events = await (await openStream(koine, "/v1/responses", { body: { model, input: "Hi" } })).ended;
    expect(checkStream(events).output).toMatchObject([search, { content }]);
    expect(typesOf(events)).toContain("response.web_search_call.searching");
  });
});
