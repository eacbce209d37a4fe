import { describe, expect, test } from "vitest";
import { assistant, call, complete, QUESTION, result, sse, TOOLS } from "../../support/chat.ts";
import { startKoine } from "../../support/koine.ts";
import { MODELS, startProvider } from "../../support/provider.ts";

const provider = await startProvider();
const koine = await startKoine({
  providers: {
    ...provider.config,
    second: provider.entry("second", { type: "anthropic" }),
    deepseek: provider.entry("deepseek"),
    openrouter: provider.entry("openrouter"),
    relay: provider.entry("relay", { type: "openai-compatible" }),
    unverified: provider.entry("unverified", { type: "openai", api: "responses" }),
  },
  keys: ["kari", "omar"].map((name) => ({ name, key: `key-of-${name}` })),
});
const [kari, omar] = [koine.clientFor("key-of-kari"), koine.clientFor("key-of-omar")];
const HAIKU = "anthropic:claude-haiku-4-5";
const THOUGHT = "Tromsø is far north, so I had better look.";
const SIGNATURE = "c2lnbmVkLWJ5LXRoZS1wcm92aWRlcg";
const request = { tools: TOOLS, reasoning_effort: "high" };

async function firstTurn(model, stream = false, reasoning = THOUGHT) {
  provider.answers({ reasoning, signature: SIGNATURE, text: "Looking.", calls: [{ name: "weather" }] });
  return (await complete(kari, { ...request, model, messages: QUESTION }, stream)).choices[0].message;
}

/** What the provider is sent when a client echoes `message`, and what the client is warned of. */
async function secondTurn(client, model, message) {
  provider.answers({ text: "Sleet." });
  const messages = [...QUESTION, message, result(message.tool_calls[0].id, "Sleet")];
  const { koine: about } = await complete(client, { ...request, model, messages });
  return { ...provider.requests[0], warned: about.warnings.map(({ param }) => param) };
}

const standard = ({ content, tool_calls }) => assistant(content, ...tool_calls.map(({ id }) => call(id)));

describe.each([HAIKU, MODELS.bedrock, MODELS.gemini, MODELS["openai-responses"]])("%s", (model) => {
  test.each([false, true])("gets its signature back from a client that drops it (stream: %s)", async (stream) => {
    const { text, warned } = await secondTurn(kari, model, standard(await firstTurn(model, stream)));
    expect(text.split(SIGNATURE)).toHaveLength(2);
    expect(warned).toEqual([]);
  });

  test("gets the same bytes from reasoning_details when the memory misses", async () => {
    const message = await firstTurn(model, true);
    const remembered = await secondTurn(kari, model, standard(message));
    expect((await secondTurn(omar, model, message)).text).toBe(remembered.text);
  });

  test("never gets one key's reasoning from another key", async () => {
    const { text } = await secondTurn(omar, model, standard(await firstTurn(model)));
    expect(text).not.toMatch(new RegExp(`${SIGNATURE}|far north`));
  });

  test("shares its reasoning with no other provider", async () => {
    const message = await firstTurn(model);
    expect(message.reasoning_content).toBe(THOUGHT);
    for (const other of ["second:claude-haiku-4-5", "deepseek:deepseek-v4-pro"]) {
      expect((await secondTurn(kari, other, message)).text).not.toMatch(new RegExp(`${SIGNATURE}|far north`));
    }
  });
});

test("the signed text is the provider's, whatever the client echoes", async () => {
  const message = { ...(await firstTurn(HAIKU)), reasoning_content: "look." };
  const { body } = await secondTurn(omar, HAIKU, message);
  expect(body.messages[1].content[0]).toEqual({ type: "thinking", thinking: THOUGHT, signature: SIGNATURE });
});

test("a long trace travels in lean details", async () => {
  const trace = THOUGHT.repeat(5000);
  const message = await firstTurn(HAIKU, false, trace);
  expect(JSON.stringify(message.reasoning_details).length).toBeLessThan(trace.length / 10);
  expect((await secondTurn(omar, HAIKU, message)).body.messages[1].content[0].thinking).toBe(trace);
});

test("DeepSeek gets its plain reasoning back", async () => {
  const model = "deepseek:deepseek-v4-pro";
  const { body } = await secondTurn(kari, model, standard(await firstTurn(model, true)));
  expect(body.messages[1].reasoning_content).toBe(THOUGHT);
});

describe("through a vendor of the Chat format", () => {
  async function echoed(model, ...deltas) {
    provider.answers({ frames: sse(...deltas.map((delta) => ({ choices: [{ delta }] })), "[DONE]") });
    const { choices } = await complete(kari, { ...request, model, messages: QUESTION }, true);
    return (await secondTurn(kari, model, standard(choices[0].message))).body.messages[1];
  }

  test("OpenRouter's details go back joined, under the call's new id", async () => {
    const thought = { type: "reasoning.text", index: 0 };
    const encrypted = { type: "reasoning.encrypted", index: 1, data: SIGNATURE };
    const { reasoning_details, tool_calls } = await echoed(
      "openrouter:google/gemini-3-flash",
      { reasoning_details: [{ ...thought, text: "Far " }] },
      { reasoning_details: [{ ...thought, text: "north." }] },
      { reasoning_details: [{ ...encrypted, id: "tool_0" }], tool_calls: [{ index: 0, ...call("tool_0") }] },
    );
    expect(reasoning_details).toEqual([
      { ...thought, text: "Far north." },
      { ...encrypted, id: tool_calls[0].id },
    ]);
  });

  test("Gemini's signature goes back on its call", async () => {
    const extra_content = { google: { thought_signature: SIGNATURE } };
    const message = await echoed("relay:gemini-3-flash", { tool_calls: [{ index: 0, ...call(""), extra_content }] });
    expect(message.tool_calls).toMatchObject([{ extra_content }]);
  });
});

describe("with no memory and damaged details, the turn succeeds with a warning", () => {
  const lost = { ...assistant(null, call("call_1")), reasoning_details: [{ data: "koine1z.damaged~0~0" }] };

  test("on Claude, by turning thinking off", async () => {
    const { body, warned } = await secondTurn(kari, HAIKU, lost);
    expect([body.thinking, warned]).toEqual([undefined, ["reasoning_effort"]]);
  });

  test("on Gemini, by Google's stand-in signature", async () => {
    const { body, warned } = await secondTurn(kari, MODELS.gemini, lost);
    expect(body.contents[1].parts[0].thoughtSignature).toBe("skip_thought_signature_validator");
    expect(warned).toEqual(["reasoning_details"]);
  });

  test("on DeepSeek, by empty reasoning", async () => {
    const { body, warned } = await secondTurn(kari, "deepseek:deepseek-v4-pro", lost);
    expect([body.messages[1].reasoning_content, warned]).toEqual(["", ["reasoning_details"]]);
  });
});

test("a provider that refuses summaries is asked for them once", async () => {
  const error = {
    message: "Your organization must be verified to generate reasoning summaries.",
    param: "reasoning.summary",
  };
  provider.answers({ status: 400, body: { error } }, { text: "Sleet." });
  for (let count = 0; count < 2; count++) await complete(kari, { model: "unverified:gpt-5-mini", messages: QUESTION });
  expect(provider.requests.map(({ body }) => body.reasoning?.summary)).toEqual(["auto", undefined, undefined]);
});
