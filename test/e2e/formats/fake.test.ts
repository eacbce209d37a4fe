import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { complete, jsonOutput, PLACE, result, tool, user } from "../../support/chat.ts";
import { startKoine } from "../../support/koine.ts";

const { client } = await startKoine({ providers: { fake: {} } });
const model = "fake:echo";
const messages = [user("Not this."), user("One two,\n three 🌦 ")];
const ask = async (fields, stream) => (await complete(client, { model, messages, ...fields }, stream)).choices[0];

test.each([false, true])("repeats the last user message, for nothing (stream: %s)", async (stream) => {
  const { choices, usage } = await complete(client, { model, messages, n: 2 }, stream);
  expect(choices.map(({ message }) => message.content)).toEqual([messages[1].content, messages[1].content]);
  expect(usage).toMatchObject({ completion_tokens: 10, cost: 0 });
});

test("stops at the limit, or at a stop sequence", async () => {
  expect(await ask({ max_tokens: 2 })).toMatchObject({ finish_reason: "length", message: { content: "One two," } });
  expect(await ask({ stop: ["three", ","] })).toMatchObject({ finish_reason: "stop", message: { content: "One two" } });
});

test("calls the tool that the message names, then reports its result", async () => {
  const request = { messages: [user("weather")], tools: [tool("time"), tool("weather", PLACE)] };
  const { message } = await ask(request, true);
  expect(message.tool_calls).toMatchObject([{ function: { name: "weather", arguments: '{"city":"weather"}' } }]);
  const next = await ask({
    ...request,
    messages: [...request.messages, message, result(message.tool_calls[0].id, "Sleet")],
  });
  expect(next.message.content).toBe("The tool weather answered: Sleet");
});

const required = (properties) => ({ type: "object", properties, required: Object.keys(properties) });

test.each([
  ["a list", { type: "array", items: { enum: ["a", "b"] }, minItems: 3 }],
  [
    "bounds",
    required({ n: { type: "integer", exclusiveMinimum: 5, multipleOf: 4 }, s: { type: "string", maxLength: 2 } }),
  ],
  ["a fraction", required({ p: { type: "number", exclusiveMinimum: 0, exclusiveMaximum: 1 } })],
  ["references", { ...required({ at: { $ref: "#/$defs/place" } }), $defs: { place: PLACE } }],
  ["recursion", required({ children: { type: "array", items: { $ref: "#" } } })],
  ["an intersection", required({ both: { allOf: [PLACE, required({ n: { type: "integer" } })] } })],
])("fills a schema with %s", async (_name, schema) => {
  const { message } = await ask({ response_format: jsonOutput(schema) });
  expect(JSON.parse(message.content)).toSatisfy(new Ajv().compile(schema));
});

test("embeds the same text as the same unit vector", async () => {
  const { data } = await client.embeddings.create({ model, input: ["a", "b", "a"], dimensions: 8 });
  const [a, b, again] = data.map(({ embedding }) => embedding);
  expect([a.length, again]).toEqual([8, a]);
  expect(b).not.toEqual(a);
  expect(Math.hypot(...a)).toBeCloseTo(1);
});

test("lists its one model, and has no other", async () => {
  expect((await client.models.list()).data).toMatchObject([{ id: model, object: "model" }]);
  expect((await client.models.retrieve(model)).id).toBe(model);
  await expect(ask({ model: "fake:gpt" })).rejects.toMatchObject({ status: 404 });
});
