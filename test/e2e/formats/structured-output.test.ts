import { describe, expect, test } from "vitest";
import { complete, jsonOutput, PLACE, QUESTION, TOOLS } from "../../support/chat.ts";
import { startKoine } from "../../support/koine.ts";
import { MODELS, startProvider } from "../../support/provider.ts";

const provider = await startProvider();
const { client } = await startKoine({ providers: provider.config });
const NOVA = "bedrock:us.amazon.nova-2-lite-v1:0";
const LLAMA = "bedrock:us.meta.llama4-maverick-17b-instruct-v1:0";
const ANSWER = '{"city":"Tromsø"}';
const LIST = { type: "array", items: PLACE };

async function ask(model, schema, stream, fields) {
  const request = { model, messages: QUESTION, response_format: jsonOutput(schema), ...fields };
  const { choices, koine } = await complete(client, request, stream);
  const { finish_reason, message } = choices[0];
  return {
    finish_reason,
    ...message,
    warned: koine.warnings.map(({ param }) => param),
    sent: provider.requests[0].body,
  };
}

test.each([
  ["openai-chat", (body) => body.response_format.json_schema.schema],
  ["openai-responses", (body) => body.text.format.schema],
  ["anthropic", (body) => body.output_config.format.schema],
  ["gemini", (body) => body.generationConfig.responseJsonSchema],
  ["bedrock", (body) => JSON.parse(body.outputConfig.textFormat.structure.jsonSchema.schema)],
  ["cohere", (body) => body.response_format.json_schema],
  ["ollama", (body) => body.format],
])("%s is given the schema natively", async (format, schemaIn) => {
  provider.answers({ text: ANSWER });
  const { content, warned, sent } = await ask(MODELS[format], PLACE);
  expect([content, warned]).toEqual([ANSWER, []]);
  expect(schemaIn(sent)).toMatchObject(PLACE);
});

describe.each([false, true])("stream: %s", (stream) => {
  test("a forced tool's arguments become the content", async () => {
    provider.answers({ text: "Here it is.", calls: [{ name: "final_answer", args: JSON.parse(ANSWER) }] });
    const answer = await ask(NOVA, PLACE, stream);
    expect(answer).toMatchObject({ content: ANSWER, finish_reason: "stop", warned: [] });
    expect(answer.tool_calls).toBeUndefined();
    expect(answer.sent.toolConfig.toolChoice).toEqual({ tool: { name: "final_answer" } });
  });

  test("the client's own tools can still be called", async () => {
    provider.answers({ calls: [{ name: "weather" }] });
    expect(await ask(NOVA, PLACE, stream, { tools: TOOLS })).toMatchObject({
      finish_reason: "tool_calls",
      tool_calls: [{ function: { name: "weather" } }],
      sent: { toolConfig: { toolChoice: { any: {} } } },
    });
  });

  test("as a last resort the prompt asks, and a code fence is taken off", async () => {
    provider.answers({ text: `\`\`\`json\n${ANSWER}\n\`\`\`\n` });
    const { content, warned, sent } = await ask(LLAMA, PLACE, stream);
    expect([content, warned]).toEqual([ANSWER, ["response_format"]]);
    expect(sent.system[0].text).toContain(JSON.stringify(PLACE));
  });

  test.each([
    [MODELS["openai-chat"], { text: `{"value":[${ANSWER}]}` }],
    [NOVA, { calls: [{ name: "final_answer", args: { value: [JSON.parse(ANSWER)] } }] }],
    [LLAMA, { text: `\`\`\`\n{"value":[${ANSWER}]}\`\`\`` }],
  ])("a list at the root is wrapped for %s, and unwrapped for the client", async (model, turn) => {
    provider.answers(turn);
    const { content, sent } = await ask(model, LIST, stream);
    expect(content).toBe(`[${ANSWER}]`);
    expect(JSON.stringify(sent).replaceAll("\\", "")).toContain(`"properties":{"value":${JSON.stringify(LIST)}}`);
  });
});

describe("Claude's subset of JSON Schema", () => {
  const withField = (field, more) => ({ type: "object", properties: { field }, ...more });

  test("takes limits as descriptions, and closed objects", async () => {
    provider.answers({ text: "{}" });
    const field = { type: "string", description: "A code", maxLength: 3, format: "iso-4217" };
    const { sent } = await ask(MODELS.anthropic, withField(field, { additionalProperties: true }));
    const described = { type: "string", description: "A code (maxLength: 3, format: iso-4217)" };
    expect(sent.output_config.format.schema).toEqual(withField(described, { additionalProperties: false }));
  });

  test.each([
    ["a map", { type: "object", additionalProperties: { type: "integer" } }],
    ["recursion", { type: "array", items: { $ref: "#" } }],
    ["an intersection", { allOf: [PLACE, withField({ type: "string" })] }],
  ])("cannot hold %s, which goes whole as a tool", async (_name, field) => {
    provider.answers({ calls: [{ name: "final_answer" }] });
    const { sent } = await ask(MODELS.anthropic, withField(field));
    expect([sent.output_config, sent.tools[0].input_schema]).toEqual([undefined, withField(field)]);
  });
});

test("JSON mode gets the word that OpenAI insists on", async () => {
  provider.answers({ text: ANSWER });
  const { sent } = await ask(MODELS["openai-chat"], undefined, false, { response_format: { type: "json_object" } });
  expect(sent.response_format).toEqual({ type: "json_object" });
  expect(sent.messages[0].content).toContain("JSON");
});
