import { describe, expect, test } from "vitest";
import {
  assistant,
  call,
  image,
  jsonOutput,
  marked,
  QUESTION,
  result,
  system,
  TOOLS,
  text,
  tool,
  user,
} from "../support/chat.ts";
import { endpointFor, sent } from "../support/translation.ts";

const HAIKU = "anthropic:claude-haiku-4-5";
const SONNET = "anthropic:claude-sonnet-4-6";
const NOVA = "bedrock:us.amazon.nova-2-lite-v1:0";
const PNG = "iVBORw0KGgoAAAAN";
const PDF = Buffer.from("%PDF-1.4").toString("base64");

describe("reasoning_effort", () => {
  test.each([
    ["openai:gpt-5-mini", "low", { reasoning_effort: "low" }, []],
    ["openai:gpt-5-mini", "max", { reasoning_effort: "high" }, ["reasoning_effort"]],
    ["responses:gpt-5-mini", "low", { reasoning: { effort: "low", summary: "auto" }, store: false }, []],
    [HAIKU, "low", { thinking: { type: "enabled", budget_tokens: 2048 } }, []],
    [SONNET, "low", { thinking: { type: "adaptive" }, output_config: { effort: "low" } }, []],
    ["anthropic:claude-opus-5-5", "none", { output_config: { effort: "low" } }, ["reasoning_effort"]],
    ["google:gemini-2.5-flash", "none", { generationConfig: { thinkingConfig: { thinkingBudget: 0 } } }, []],
    ["google:gemini-3-flash", "low", { generationConfig: { thinkingConfig: { thinkingLevel: "low" } } }, []],
    [NOVA, "low", { additionalModelRequestFields: { reasoningConfig: { maxReasoningEffort: "low" } } }, []],
    ["deepseek:deepseek-v4-pro", "none", { thinking: { type: "disabled" } }, []],
    ["cohere:command-a-plus", "low", { thinking: { type: "enabled", token_budget: 2048 } }, []],
    ["ollama:qwen3:8b", "low", { think: true }, []],
  ])("%s spells %s in its own way", (target, reasoning_effort, body, warned) => {
    expect(sent(target, { reasoning_effort })).toMatchObject({ body, warned });
  });

  test("a budget fits under the client's limit, and gives way to a limit that is too small", () => {
    expect(sent(HAIKU, { reasoning_effort: "high", max_tokens: 2000 }).body.thinking.budget_tokens).toBe(1600);
    const { body, warned } = sent(HAIKU, { reasoning_effort: "high", max_tokens: 500 });
    expect([body.thinking, body.max_tokens, warned]).toEqual([undefined, 500, ["reasoning_effort"]]);
  });

  test("asking for readable reasoning never turns thinking on", () => {
    expect(sent(SONNET).body.thinking).toBeUndefined();
    expect(sent("responses:gpt-5.1").body.reasoning).toBeUndefined();
    expect(sent("google:gemini-2.5-flash-lite").body.generationConfig).toEqual({});
  });
});

describe("sampling", () => {
  test.each([
    [HAIKU, { temperature: 1.7 }, { temperature: 1 }, ["temperature"]],
    [HAIKU, { max_tokens: 999_999 }, { max_tokens: 64_000 }, ["max_tokens"]],
    [HAIKU, { stop: ["\n", "END"] }, { stop_sequences: ["END"] }, ["stop"]],
    [HAIKU, { temperature: 0.2, top_p: 1, presence_penalty: 0, seed: null }, { temperature: 0.2 }, []],
    ["openai:gpt-5-mini", { max_tokens: 50, temperature: 0 }, { max_completion_tokens: 50 }, ["temperature"]],
    ["responses:gpt-4.1", { max_tokens: 5 }, { max_output_tokens: 16 }, ["max_tokens"]],
    ["mistral:mistral-large-latest", { seed: 7 }, { random_seed: 7 }, []],
    ["moonshot:moonshot-v1-8k", { temperature: 0.3 }, { temperature: 0.3 }, []],
    ["cohere:command-a", { top_p: 0.5, stop: "END" }, { p: 0.5, stop_sequences: ["END"] }, []],
    ["ollama:llama3", { max_tokens: 9, seed: 7 }, { options: { num_predict: 9, seed: 7 } }, []],
  ])("%s takes %j as it can", (target, fields, body, warned) => {
    expect(sent(target, fields)).toMatchObject({ body, warned });
  });

  test("Anthropic gets a user's id, but not an e-mail address", () => {
    expect(sent(HAIKU, { user: "u-17" }).body.metadata).toEqual({ user_id: "u-17" });
    expect(sent(HAIKU, { user: "kari@example.com" }).body.metadata.user_id).toMatch(/^\w{9}$/);
  });
});

test.each([
  ["anthropic:claude-opus-9", "anthropic:claude-opus-5-5"],
  ["google:gemini-9-flash", "google:gemini-3.7-flash"],
  ["openai:gpt-9", "openai:gpt-6"],
])("%s gets its family's newest traits", (future, newest) => {
  expect(endpointFor(future).traits).toEqual(endpointFor(newest).traits);
});

describe("tools", () => {
  const forced = (name) => ({ type: "function", function: { name } });

  test("a tool keeps its stand-in name whichever tool is forced", () => {
    const tools = [tool("maps.route"), tool("maps_route")];
    const [offered] = sent("cohere:command-a", { tools }).body.tools;
    expect(offered.function.name).toMatch(/^maps_route_\w{9}$/);
    expect(sent("cohere:command-a", { tools, tool_choice: forced("maps.route") }).body).toMatchObject({
      tools: [offered],
      tool_choice: "REQUIRED",
    });
  });

  test("a strict tool with no parameters stays strict", () => {
    const [{ function: offered }] = sent("openai:gpt-4.1", { tools: [tool("ping", null, { strict: true })] }).body
      .tools;
    expect(offered).toMatchObject({ strict: true, parameters: { additionalProperties: false } });
  });

  test("Claude gets every tool, and no more strict ones than it takes", () => {
    const many = Array.from({ length: 25 }, (_, index) => tool(`tool${index}`, null, { strict: true }));
    const { tools } = sent(SONNET, { tools: many }).body;
    expect([tools.length, tools.filter(({ strict }) => strict).length]).toEqual([25, 20]);
  });

  test("a union at the root of a tool's schema is merged for Claude", () => {
    const branch = (name) => ({ type: "object", properties: { [name]: { type: "string" } }, required: [name] });
    const { body, warned } = sent(SONNET, { tools: [tool("find", { anyOf: [branch("id"), branch("name")] })] });
    const { anyOf, properties, required } = body.tools[0].input_schema;
    expect([anyOf, Object.keys(properties), required, warned]).toEqual([undefined, ["id", "name"], [], ["tools"]]);
  });

  test("Gemini is told when one of Google's tools stands beside functions", () => {
    const koine = { provider_options: { google: { tools: [{ codeExecution: {} }] } } };
    const toolConfig = (fields) => sent("google:gemini-3-flash", fields).body.toolConfig;
    expect(toolConfig({ tools: TOOLS, koine })).toEqual({ includeServerSideToolInvocations: true });
    expect(toolConfig({ tools: TOOLS, web_search_options: {} })).toEqual({ includeServerSideToolInvocations: true });
    expect(toolConfig({ koine })).toBeUndefined();
  });
});

describe("history", () => {
  const withArguments = (args) => [...QUESTION, assistant(null, call("a", "weather", args)), result("a", "Sleet")];

  test.each([
    ["", {}],
    ["null", {}],
    ['{"city":"Os', { invalid_arguments: '{"city":"Os' }],
  ])("arguments of %j become an object", (args, input) => {
    expect(sent(SONNET, { messages: withArguments(args) }).body.messages[1].content).toMatchObject([{ input }]);
  });

  test("a 64-bit id in arguments is not rounded", () => {
    expect(sent(SONNET, { messages: withArguments('{"id":9007199254740993}') }).bytes).toContain(":9007199254740993}");
  });

  test("a call with no result gets a stand-in, and a result with no call becomes text", () => {
    const messages = [...QUESTION, assistant(null, call("a")), result("b", "Sleet")];
    const { body, warned } = sent(SONNET, { messages });
    expect(warned).toEqual(["messages"]);
    expect(body.messages[2].content).toMatchObject([{ tool_use_id: "a", is_error: true }, {}, { text: "Sleet" }]);
  });

  test("Bedrock hears of earlier calls in words when no tool is offered", () => {
    const { bytes } = sent(NOVA, { messages: withArguments('{"city":"Oslo"}') });
    expect(bytes).toMatch(/Called weather.*Oslo.*Sleet/);
    expect(bytes).not.toContain("toolUse");
  });

  test("a final assistant message is trimmed, flagged or followed by a user turn", () => {
    const messages = [...QUESTION, assistant("It is ")];
    const last = (target) => sent(target, { messages }).body.messages.at(-1);
    expect(last(HAIKU)).toEqual({ role: "assistant", content: [text("It is")] });
    expect(last("mistral:mistral-large-latest")).toMatchObject({ content: "It is ", prefix: true });
    expect(last(SONNET).role).toBe("user");
  });

  test("an assistant message of unknown fields alone has content, as OpenAI requires", () => {
    const messages = [...QUESTION, { ...assistant(""), mood: "calm" }, ...QUESTION];
    expect(sent("openai:gpt-4.1", { messages }).body.messages[1]).toEqual({ ...assistant(""), mood: "calm" });
  });
});

describe("media", () => {
  const ask = (target, part) => sent(target, { messages: [user([part])] });

  test("bytes go as what they are, whatever they were called", () => {
    const block = (part) => ask(SONNET, part).body.messages[0].content[0];
    const png = { type: "image", source: { media_type: "image/png" } };
    expect(block(image(`data:image/jpeg;base64,${PNG}`))).toMatchObject(png);
    expect(block({ type: "file", file: { file_data: `data:image/png;base64,${PNG}` } })).toMatchObject(png);
    expect(block(image(`data:application/pdf;base64,${PDF}`))).toMatchObject({ type: "document" });
  });

  test("a link goes only to a provider that fetches it", () => {
    const link = image("https://example.com/cat.png");
    for (const target of ["openai:gpt-4.1", "responses:gpt-4.1", SONNET, "google:gemini-3-flash"]) {
      expect(ask(target, link).bytes).toContain("https://example.com/cat.png");
    }
    for (const target of [NOVA, "ollama:llava", "vertex:claude-sonnet-4-6"]) {
      expect(() => ask(target, link)).toThrow(/does not fetch images by URL/);
    }
  });

  test("content that a model cannot take is refused by name", () => {
    const audio = { type: "input_audio", input_audio: { data: "AAAA", format: "wav" } };
    expect(ask("google:gemini-3-flash", audio).bytes).toContain('{"mimeType":"audio/wav","data":"AAAA"}');
    expect(() => ask(SONNET, audio)).toThrow(/does not take audio/);
    expect(() => ask("cohere:command-a", { type: "file", file: { file_data: PDF } })).toThrow(/PDF/);
  });
});

describe("prompt-cache marks", () => {
  const marks = ({ bytes }) => bytes.match(/cache_control|cachePoint/g)?.length ?? 0;
  const request = { messages: [system("Rules."), ...QUESTION], tools: TOOLS };

  test("auto marks the tools, the system prompt and the end of the history", () => {
    const auto = { ...request, koine: { cache: "auto" } };
    const mark = { cache_control: { type: "ephemeral" } };
    expect(sent(SONNET, auto).body).toMatchObject({ tools: [mark], system: [mark], messages: [{ content: [mark] }] });
    expect([marks(sent(SONNET, request)), marks(sent(NOVA, auto)), marks(sent("openai:gpt-4.1", auto))]).toEqual([
      0, 2, 0,
    ]);
  });

  test("of too many, the first and the last ones stay", () => {
    const { content } = sent(SONNET, { messages: [user([..."abcdef"].map(marked))] }).body.messages[0];
    expect(content.filter((block) => block.cache_control).map((block) => block.text)).toEqual([..."adef"]);
  });

  test("a mark on an empty part is kept", () => {
    expect(sent(SONNET, { messages: [user([marked(""), text("Hi")])] }).body.messages[0].content).toEqual([
      marked("Hi"),
    ]);
  });
});

describe("a very wide request is translated like any other", () => {
  const many = (make) => Array.from({ length: 30_000 }, (_, index) => make(index));

  test("unknown fields", () => {
    const fields = Object.fromEntries(many((index) => [`field${index}`, index]));
    expect(sent("openai:gpt-4.1", fields).body.field29999).toBe(29_999);
  });

  test("branches of a union", () => {
    const anyOf = many((index) => ({ properties: { kind: { const: index } }, required: ["kind"] }));
    const { properties, required } = sent(SONNET, { tools: [tool("pick", { anyOf })] }).body.tools[0].input_schema;
    expect([properties.kind.anyOf.length, required]).toEqual([30_000, ["kind"]]);
  });

  test("a chain of references", () => {
    const $defs = Object.fromEntries(many((index) => [index, { $ref: `#/$defs/${index + 1}` }]));
    const response_format = jsonOutput({ type: "object", properties: { start: { $ref: "#/$defs/0" } }, $defs });
    expect(sent(SONNET, { response_format }).body.tool_choice).toEqual({ type: "tool", name: "final_answer" });
  });

  test("documents of one name", () => {
    const files = many(() => ({ type: "file", file: { filename: "a.pdf", file_data: PDF } }));
    const { content } = sent(NOVA, { messages: [user(files)] }).body.messages[0];
    expect(new Set(content.flatMap(({ document }) => document?.name ?? [])).size).toBe(30_000);
  });
});
