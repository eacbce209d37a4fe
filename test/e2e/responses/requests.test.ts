import { describe, expect, test } from "vitest";
import { startKoine } from "../../support/koine.ts";
import { FORMATS, MODELS, startProvider } from "../../support/provider.ts";
import { ASK_WEATHER, CITY, linesOf, streamed, typesOf, WEATHER } from "../../support/responses.ts";

const provider = await startProvider();
const koine = await startKoine({ providers: provider.config });
const create = (fields) => koine.client.responses.create({ model: MODELS.anthropic, input: "Hi", ...fields });
const sent = () => provider.requests.at(-1);
const warned = (response) => response.koine.warnings.map(({ param }) => param);

const PATCH = { type: "custom", name: "patch", format: { type: "grammar", syntax: "lark", definition: "start: /.+/" } };
const MAIL = { type: "namespace", name: "mcp__mail", description: "Mail", tools: [{ ...WEATHER, name: "send" }] };
const user = (content) => ({ role: "user", content });

describe.each(FORMATS)("%s", (format) => {
  const model = MODELS[format];

  test("gives the same output streamed and whole", async () => {
    provider.answers({ reasoning: "Let me see.", text: "One moment.", calls: [ASK_WEATHER, ASK_WEATHER] });
    const request = { model, input: "Hi", tools: [WEATHER] };
    const withoutIds = ({ output }) => output.map(({ id: _id, call_id: _call, ...rest }) => rest);
    const whole = await create(request);
    expect(withoutIds((await streamed(koine, request)).response)).toEqual(withoutIds(whole));
    expect(whole.output[0]).toMatchObject({ type: "reasoning", summary: [{ text: "Let me see." }] });
    expect(whole.output_text).toBe("One moment.");
    expect(whole.output.at(-1)).toMatchObject({ type: "function_call", arguments: '{"city":"Oslo"}' });
    expect(whole.usage).toMatchObject({
      input_tokens: 20,
      output_tokens: 10,
      total_tokens: 30,
      input_tokens_details: { cached_tokens: 0 },
      output_tokens_details: { reasoning_tokens: 0 },
    });
  });

  if (format === "openai-responses") return;

  test("takes a custom tool as a function of one string", async () => {
    provider.answers({ calls: [{ name: "patch", args: { input: 'a "quoted"\nline' } }] }, { text: "Done." });
    const { response, events } = await streamed(koine, { model, input: "Hi", tools: [PATCH] });
    const call = response.output.at(-1);
    expect(sent().text).toContain("start: /.+/");
    expect(call).toMatchObject({ type: "custom_tool_call", name: "patch", input: 'a "quoted"\nline' });
    expect(events.find(({ type }) => type === "response.custom_tool_call_input.delta").delta).toBe(call.input);

    const result = { type: "custom_tool_call_output", call_id: call.call_id, output: "Patched." };
    await create({ model, tools: [PATCH], input: [user("Hi"), call, result] });
    expect(sent().text).toMatch(/input\\?":\\?"a \\+"quoted.*Patched\./);
  });

  test("takes a namespace's tools under flat names, and gives the two names back apart", async () => {
    provider.script = ({ text }) => ({ calls: [{ name: /"name":"([\w-]*send[\w-]*)"/.exec(text)[1] }] });
    const first = await create({ model, tools: [MAIL] });
    const call = first.output.at(-1);
    expect(call).toMatchObject({ type: "function_call", namespace: "mcp__mail", name: "send" });

    const input = [{ type: "function_call_output", call_id: call.call_id, output: "Sent." }];
    await create({ model, tools: [MAIL], input, previous_response_id: first.id });
    const names = sent().text.match(/"name":"[^"]*send[^"]*"/g);
    expect(names.length).toBeGreaterThan(1);
    expect(new Set(names).size).toBe(1);
  });
});

describe("input", () => {
  test("reasoning, text and calls in a row are one turn, with the signed block from encrypted_content", async () => {
    provider.answers({
      reasoning: "Secret plan.",
      signature: "sig",
      text: "Looking.",
      calls: [ASK_WEATHER, ASK_WEATHER],
    });
    const request = { tools: [WEATHER], reasoning: { effort: "low" }, store: false };
    const { output } = await create(request);
    // Under other ids, Koine's memory of the calls cannot help.
    const echoed = output.map((item, index) => (item.call_id ? { ...item, call_id: `c${index}` } : item));
    const results = ["c2", "c3"].map((call_id) => ({ type: "function_call_output", call_id, output: "Sunny." }));
    await create({ ...request, input: [user("Hi"), ...echoed, ...results] });
    expect(sent().body.messages.map(({ content }) => typesOf(content))).toEqual([
      ["text"],
      ["thinking", "text", "tool_use", "tool_use"],
      ["tool_result", "tool_result"],
    ]);
    expect(sent().body.messages[1].content[0]).toEqual({
      type: "thinking",
      thinking: "Secret plan.",
      signature: "sig",
    });

    await create({ ...request, model: MODELS.gemini, input: [user("Hi"), ...echoed, ...results] });
    expect(sent().text).not.toMatch(/Secret plan|"sig"/);
  });

  test.each([undefined, "gAAAAAB-from-elsewhere", "koine1.damaged"])(
    "a reasoning item with encrypted_content %s is never visible text",
    async (encrypted_content) => {
      provider.answers({ text: "Fine." });
      const reasoning = { type: "reasoning", summary: [{ type: "summary_text", text: "Hm." }], encrypted_content };
      await create({ input: [user("Hi"), reasoning, { role: "assistant", content: "Hello." }, user("Well?")] });
      expect(linesOf(sent())).toEqual(["user: Hi", "assistant: Hello.", "user: Well?"]);
    },
  );

  test("instructions, developer messages, images and files reach the model", async () => {
    provider.answers({ text: "Fine." });
    const content = [
      { type: "input_image", image_url: "data:image/png;base64,iVBORw0KGg==" },
      { type: "input_file", filename: "a.pdf", file_data: "data:application/pdf;base64,JVBERg==" },
    ];
    await create({ instructions: "Be brief.", input: [{ role: "developer", content: "Be kind." }, user(content)] });
    expect(JSON.stringify(sent().body.system)).toMatch(/Be brief.*Be kind/);
    expect(linesOf(sent())).toEqual(["user: image", "user: document"]);
  });

  test.each([
    { type: "additional_tools", role: "developer" },
    { type: "tool_search_output", call_id: "c1", execution: "client" },
  ])("the tools in an item of type $type are on offer", async (item) => {
    provider.answers({ calls: [{ name: "patch", args: { input: "text" } }] });
    const { output } = await create({ tools: [WEATHER], input: [{ ...item, tools: [PATCH, WEATHER] }, user("Hi")] });
    expect(sent().body.tools.map(({ name }) => name)).toEqual(["weather", "patch"]);
    expect(output).toMatchObject([{ type: "custom_tool_call", input: "text" }]);
  });

  test("a shell call of this API's own type is retold to another format", async () => {
    provider.answers({ text: "Fine." });
    const call = { type: "local_shell_call", call_id: "c1", action: { type: "exec", command: ["ls"] } };
    await create({ input: [user("Hi"), call, { type: "local_shell_call_output", id: "c1", output: "a.txt" }] });
    expect(linesOf(sent()).join("\n")).toMatch(/assistant: .*"ls".*\nuser: .*a\.txt/);
  });

  test("fields that only Codex knows are no error, and go nowhere", async () => {
    provider.answers({ text: "Fine." });
    const response = await create({
      client_metadata: { turn: "1" },
      reasoning: null,
      novelty: 1,
      metadata: { a: "b" },
    });
    expect(sent().text).not.toMatch(/client_metadata|novelty/);
    expect(warned(response)).toEqual(["novelty"]);
    expect(response.metadata).toEqual({ a: "b" });
  });

  test.each([
    [{ input: undefined }, "input"],
    [{ input: 7 }, "input"],
    [{ input: [{ role: "robot", content: "Hi" }] }, "input[0].role"],
    [{ input: [user("Hi"), { type: "function_call", name: "f" }] }, "input[1].call_id"],
    [{ input: [user([{ type: "input_text" }])] }, "input[0].content[0].text"],
    [{ input: [{ type: "additional_tools", tools: [{ type: "function" }] }] }, "input[0].tools[0].name"],
    [{ tools: [WEATHER, WEATHER] }, "tools"],
    [{ text: { format: { type: "json_schema", name: "city" } } }, "text.format.schema"],
    [{ max_output_tokens: 0 }, "max_output_tokens"],
    [{ background: true, store: false }, "background"],
  ])("%j is a 400 for %s", async (fields, param) => {
    await expect(create(fields)).rejects.toMatchObject({ status: 400, param });
  });
});

describe("tools and formats", () => {
  test.each([
    ["anthropic", "web_search", /"type":"web_search_\d+"/],
    ["anthropic", "code_interpreter", /"type":"code_execution_\d+"/],
    ["gemini", "web_search", /"googleSearch"/],
    ["gemini", "code_interpreter", /"codeExecution"/],
  ])("%s runs %s as its own tool", async (format, type, own) => {
    provider.answers({ text: "Found." });
    expect(warned(await create({ model: MODELS[format], tools: [{ type }] }))).toEqual([]);
    expect(sent().text).toMatch(own);
  });

  test.each([
    ["cohere", { type: "web_search" }],
    ["anthropic", { type: "web_search", external_web_access: false }],
    ["anthropic", { type: "image_generation" }],
  ])("%s goes without %j, with a warning", async (format, tool) => {
    provider.answers({ text: "Fine." });
    expect(warned(await create({ model: MODELS[format], tools: [tool] }))).toEqual([`tools.${tool.type}`]);
    expect(sent().body.tools).toBeUndefined();
  });

  test("tool_choice forces a function, or narrows the offer", async () => {
    provider.answers({ calls: [ASK_WEATHER] });
    await create({ tools: [WEATHER, PATCH], tool_choice: { type: "function", name: "weather" } });
    expect(sent().body.tool_choice).toMatchObject({ type: "tool", name: "weather" });
    const tool_choice = { type: "allowed_tools", mode: "auto", tools: [{ type: "function", name: "weather" }] };
    await create({ tools: [WEATHER, PATCH], tool_choice });
    expect(sent().body.tools).toMatchObject([{ name: "weather" }]);
  });

  test.each(FORMATS)("text.format reaches %s, and the SDK parses the answer", async (format) => {
    provider.answers({ text: '{"city":"Oslo"}' });
    const text = { format: { type: "json_schema", name: "place", schema: CITY, strict: true } };
    const response = await koine.client.responses.parse({ model: MODELS[format], input: "Where?", text });
    expect(sent().text.replaceAll("\\", "")).toContain('"properties":{"city":{"type":"string"}}');
    expect(response.output_parsed).toEqual({ city: "Oslo" });
  });
});
