import { describe, expect, test } from "vitest";
import { startKoine, tempFolder } from "../../support/koine.ts";
import { blocksOf, CLIENT_TOOLS, calling, MODEL, QUESTION, resultsOf, startWebhook } from "../../support/loop.ts";
import { startProvider } from "../../support/provider.ts";

const provider = await startProvider();
const webhook = await startWebhook();
const config = {
  providers: provider.config,
  store: `file:${tempFolder()}/koine.db`,
  tools: { weather: { url: webhook.url } },
  keys: ["ann", "bob"].map((name) => ({ name, key: `key-of-${name}`, tools: ["weather"] })),
};
const first = await startKoine(config, { key: "key-of-ann" });
const [replica, forgetful] = await Promise.all([
  startKoine(config, { key: "key-of-ann" }),
  startKoine({ ...config, store: "memory" }, { key: "key-of-ann" }),
]);
const options = { tools: ["weather"] };

function play() {
  webhook.answers();
  provider.answers(
    { reasoning: "First.", signature: "seal-1", text: "Looking.", ...calling("weather") },
    { reasoning: "Second.", signature: "seal-2", text: "And you?", ...calling("weather", "ask_user", "ask_user") },
    { text: "Done." },
  );
}

function expectRestored() {
  const sent = provider.requests.at(-1);
  expect(sent.body.messages.map(({ role }) => role)).toEqual(["user", "assistant", "user", "assistant", "user"]);
  expect(resultsOf(sent)).toEqual(["sunny", "sunny", "yes", "yes"]);
  expect(blocksOf(sent, "thinking").map(({ signature }) => signature)).toEqual(["seal-1", "seal-2"]);
  expect(sent.text.match(/Looking\.|And you\?/g)).toEqual(["Looking.", "And you?"]);
  expect(webhook.requests).toHaveLength(2);
}

describe.each([false, true])("Chat (stream: %s)", (stream) => {
  function send({ chat }, messages) {
    const request = { model: MODEL, messages, tools: CLIENT_TOOLS, reasoning_effort: "low", koine: options };
    return stream ? chat.completions.stream(request).finalChatCompletion() : chat.completions.create(request);
  }

  /** Gets the client's calls from the first replica, and answers them with standard fields alone. */
  async function converse(nextClient) {
    play();
    const asked = await send(first.client, QUESTION);
    const { content, tool_calls } = asked.choices[0].message;
    const results = tool_calls.map(({ id }) => ({ role: "tool", tool_call_id: id, content: "yes" }));
    return [asked, await send(nextClient, [...QUESTION, { role: "assistant", content, tool_calls }, ...results])];
  }

  test("the client sees only its own calls, and the model gets every turn back", async () => {
    const [{ choices, koine }, next] = await converse(first.client);
    const theirs = { id: expect.stringMatching(/^.{20,40}$/), function: { name: "ask_user" } };
    expect(choices).toMatchObject([
      { finish_reason: "tool_calls", message: { content: "Looking.\n\nAnd you?", tool_calls: [theirs, theirs] } },
    ]);
    expect(koine.run).toMatchObject({
      status: "requires_action",
      tool_calls: [{ result: "sunny" }, { result: "sunny" }],
    });
    expect(next.koine.warnings).toEqual([]);
    expectRestored();
  });

  test("on another replica too", async () => {
    await converse(replica.client);
    expectRestored();
  });

  test.each([
    ["are gone", forgetful.client],
    ["belong to another key", first.clientFor("key-of-bob")],
  ])("the conversation goes on, with a warning, when the turns %s", async (_, client) => {
    const [, next] = await converse(client);
    expect(next.choices[0].message.content).toBe("Done.");
    expect(next.koine.warnings).toContainEqual({ param: "messages", message: expect.stringMatching(/remembered/) });
    expect(resultsOf(provider.requests.at(-1))).toEqual(["yes", "yes"]);
  });
});

describe.each([false, true])("Responses (stream: %s)", (stream) => {
  function send({ responses }, fields) {
    const tools = [{ type: "function", ...CLIENT_TOOLS[0].function }];
    const request = { model: MODEL, tools, reasoning: { effort: "low" }, koine: options, ...fields };
    return stream ? responses.stream(request).finalResponse() : responses.create(request);
  }

  test.each(["previous_response_id", "input"])("no turn is lost or doubled when it comes by %s", async (way) => {
    play();
    const { id, output } = await send(first.client, { input: QUESTION });
    const turn = ["reasoning", "message", "mcp_call"];
    expect(output.map(({ type }) => type)).toEqual([...turn, ...turn, "function_call", "function_call"]);

    const results = output.slice(-2).map(({ call_id }) => ({ type: "function_call_output", call_id, output: "yes" }));
    await send(
      replica.client,
      way === "input" ? { input: [...QUESTION, ...output, ...results] } : { previous_response_id: id, input: results },
    );
    expectRestored();
  });
});
