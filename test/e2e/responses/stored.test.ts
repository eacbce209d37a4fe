import { describe, expect, test } from "vitest";
import { startKoine } from "../../support/koine.ts";
import { FORMATS, MODELS, startProvider } from "../../support/provider.ts";
import { ASK_WEATHER, heldTurn, linesOf, typesOf, WEATHER } from "../../support/responses.ts";

const provider = await startProvider();
const [OURS, THEIRS] = ["our-key-0123456789abcdef", "their-key-0123456789abcdef"];
const keys = [
  { name: "ours", key: OURS },
  { name: "theirs", key: THEIRS, admin: true },
];
const config = { providers: provider.config, keys };
const koine = await startKoine(config, { key: OURS });
const { responses } = koine.client;
const create = (fields) => responses.create({ model: MODELS.anthropic, input: "Hi", ...fields });
const sent = () => provider.requests.at(-1);

test("a response is retrieved as it was returned, until it is deleted", async () => {
  provider.answers({ reasoning: "Hm.", text: "Hello." });
  const response = await create({ metadata: { topic: "greeting" } });
  expect(await responses.retrieve(response.id)).toEqual(response);

  const path = `/v1/responses/${response.id}`;
  expect((await koine.call(path, { method: "DELETE" })).json).toMatchObject({ id: response.id, deleted: true });
  for (const method of ["GET", "DELETE"]) expect((await koine.call(path, { method })).status).toBe(404);
  const input = [{ type: "item_reference", id: response.output[0].id }];
  await expect(create({ input })).rejects.toMatchObject({ code: "item_not_found" });
});

test("previous_response_id brings the history but not the instructions, and a conversation can branch", async () => {
  provider.answers({ text: "One." }, { text: "Two." });
  const first = await create({ instructions: "Be brief." });
  const second = await create({ input: "Left", previous_response_id: first.id });
  await create({ input: "Right", previous_response_id: first.id });
  expect(linesOf(sent())).toEqual(["user: Hi", "assistant: One.", "user: Right"]);
  await create({ input: "On", previous_response_id: second.id });
  expect(linesOf(sent())).toEqual(["user: Hi", "assistant: One.", "user: Left", "assistant: Two.", "user: On"]);
  expect(sent().text).not.toContain("Be brief.");
});

test("a tool conversation goes through every format in turn, and a signature only to its issuer", async () => {
  provider.script = ({ format }) => ({ reasoning: "Hm.", signature: `seal-of-${format}`, calls: [ASK_WEATHER] });
  let turn = { input: "Hi" };
  for (const [index, format] of [...FORMATS, ...FORMATS].entries()) {
    const { id, output } = await create({
      ...turn,
      model: MODELS[format],
      tools: [WEATHER],
      reasoning: { effort: "low" },
    });
    expect(sent().text.match(/result-\d+/g) ?? []).toHaveLength(index);
    expect((sent().text.match(/seal-of-[\w-]+/g) ?? []).filter((seal) => seal !== `seal-of-${format}`)).toEqual([]);
    const result = { type: "function_call_output", call_id: output.at(-1).call_id, output: `result-${index}` };
    turn = { previous_response_id: id, input: [result] };
  }
});

test("the history is stored by the time that the last event arrives", async () => {
  provider.answers({ calls: [ASK_WEATHER] }, { text: "Sunny." });
  for await (const { type, response } of await create({ tools: [WEATHER], stream: true })) {
    if (type !== "response.completed") continue;
    const input = [{ type: "function_call_output", call_id: response.output[0].call_id, output: "Sunny." }];
    await create({ input, tools: [WEATHER], previous_response_id: response.id });
  }
  expect(linesOf(provider.requests[1])).toEqual(["user: Hi", "assistant: weather", "user: tool_result"]);
});

test("an unknown previous_response_id is an error that names it, and store: false leaves none", async () => {
  provider.answers({ text: "Hello." });
  const unstored = await create({ store: false });
  for (const id of ["resp_unknown", unstored.id]) {
    await expect(create({ previous_response_id: id })).rejects.toMatchObject({
      status: 400,
      code: "previous_response_not_found",
      param: "previous_response_id",
      message: expect.stringContaining(id),
    });
  }
  expect(provider.requests).toHaveLength(1);
});

test("an item_reference stands for an earlier item, and an unknown one suggests store: false", async () => {
  provider.answers({ reasoning: "Hm.", signature: "sig", text: "Hello." });
  const [reasoning, message] = (await create()).output;
  const user = { role: "user", content: "Hi" };
  await create({ input: [user, { type: "item_reference", id: reasoning.id }, { id: message.id }, user] });
  expect(linesOf(sent())).toEqual(["user: Hi", "assistant: sig", "assistant: Hello.", "user: Hi"]);

  await expect(create({ input: [user, { type: "item_reference", id: "msg_unknown" }] })).rejects.toMatchObject({
    status: 404,
    param: "input[1]",
    message: expect.stringMatching(/msg_unknown.*store: false/),
  });
});

test.each([["\0"], ["\ud800"], ["x".repeat(100_000)], [{}]])("an odd item id is simply unknown (%#)", async (id) => {
  await expect(create({ input: [{ type: "item_reference", id }] })).rejects.toMatchObject({ code: "item_not_found" });
});

describe("input_items", () => {
  test("lists a response's own input, newest first, in pages", async () => {
    provider.answers({ text: "Hello." });
    const texts = ["a", "b", "c", "d", "e"];
    const input = texts.map((content) => ({ role: "user", content }));
    const { id } = await create({ input, previous_response_id: (await create()).id });
    async function listed(query) {
      const all = [];
      for await (const item of responses.inputItems.list(id, query)) all.push(item.content[0].text);
      return all;
    }
    expect(await listed({ limit: 2 })).toEqual(texts.toReversed());
    expect(await listed({ limit: 2, order: "asc" })).toEqual(texts);
  });

  test("gives a string input as a whole message", async () => {
    provider.answers({ text: "Hello." });
    const { json } = await koine.call(`/v1/responses/${(await create()).id}/input_items`);
    expect(json).toMatchObject({ object: "list", has_more: false, first_id: json.data[0].id });
    expect(json.data).toMatchObject([{ type: "message", role: "user", content: [{ type: "input_text", text: "Hi" }] }]);
  });

  test.each(["limit=0", "order=up", "after=msg_unknown"])("refuses %s", async (query) => {
    provider.answers({ text: "Hello." });
    const { status, json } = await koine.call(`/v1/responses/${(await create()).id}/input_items?${query}`);
    expect([status, json.error.param]).toEqual([400, query.split("=")[0]]);
  });
});

test("another key, even an admin's, finds nothing of a response, running or finished", async () => {
  const { turn, open } = heldTurn();
  provider.answers(turn);
  const { id } = await create({ background: true });
  const routes = [
    ["GET", ""],
    ["GET", "?stream=true"],
    ["GET", "/input_items"],
    ["POST", "/cancel"],
    ["POST", "/steer", { input: "Stop." }],
    ["DELETE", ""],
  ];
  async function expectNothing() {
    for (const [method, path, body] of routes)
      expect((await koine.call(`/v1/responses/${id}${path}`, { method, body, key: THEIRS })).status).toBe(404);
  }
  await expectNothing();
  open();
  const { output } = await responses.stream({ response_id: id }).finalResponse();
  await expectNothing();

  const theirs = (fields) => koine.clientFor(THEIRS).responses.create({ model: MODELS.anthropic, ...fields });
  await expect(theirs({ previous_response_id: id })).rejects.toMatchObject({ code: "previous_response_not_found" });
  await expect(theirs({ input: [{ id: output[0].id }] })).rejects.toMatchObject({ code: "item_not_found" });
  expect(typesOf((await responses.retrieve(id)).output)).toEqual(["message"]);
});

test("only a background response can be cancelled or streamed again", async () => {
  provider.answers({ text: "Hello." });
  const { id } = await create();
  await expect(responses.cancel(id)).rejects.toMatchObject({ status: 400 });
  await expect(responses.retrieve(id, { stream: true })).rejects.toMatchObject({ status: 400, param: "stream" });
});

test("a conversation survives the death of the process", async () => {
  provider.answers({ reasoning: "Hm.", signature: "sig", text: "Hello." });
  const before = await startKoine(config, { key: OURS });
  const { id } = await before.client.responses.create({ model: MODELS.anthropic, input: "Hi" });
  before.signal("SIGKILL");
  await before.exited;
  const after = await startKoine(config, { key: OURS, folder: before.folder });
  await after.client.responses.create({ model: MODELS.anthropic, input: "Again", previous_response_id: id });
  expect(linesOf(sent())).toEqual(["user: Hi", "assistant: sig", "assistant: Hello.", "user: Again"]);
});
