import { createOpenAI } from "@ai-sdk/openai";
import { HumanMessage } from "@langchain/core/messages";
import { tool as langchainTool } from "@langchain/core/tools";
import { ChatOpenAI } from "@langchain/openai";
import { Agent, tool as agentTool, OpenAIProvider, Runner, setTracingDisabled } from "@openai/agents";
import { tool as aiTool, stepCountIs, streamText } from "ai";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { gate } from "../../support/http.ts";
import { startKoine } from "../../support/koine.ts";
import { MODELS, startProvider } from "../../support/provider.ts";
import { ASK_WEATHER, CITY, linesOf, openStream, startWeatherTool, WEATHER } from "../../support/responses.ts";

setTracingDisabled(true);
for (const name of ["LANGSMITH_TRACING", "LANGSMITH_TRACING_V2", "LANGCHAIN_TRACING_V2"]) vi.stubEnv(name, "false");
vi.stubEnv("LANGCHAIN_TRACING", undefined);

const provider = await startProvider();
const registered = await startWeatherTool();
const thinking = (format, more) => ({ targets: [MODELS[format]], defaults: { reasoning_effort: "medium", ...more } });
const koine = await startKoine({
  server: { heartbeat_ms: 200 },
  providers: provider.config,
  tools: registered.config,
  models: {
    anthropic: thinking("anthropic"),
    gemini: thinking("gemini"),
    agent: thinking("anthropic", { koine: { tools: ["weather"] } }),
  },
});

const connection = { baseURL: `${koine.url}/v1`, apiKey: "unused" };
const QUESTION = "What is the weather in Oslo?";
const ANSWER = "It is sunny in Oslo.";
const city = z.object({ city: z.string() });
const description = "The weather in a city";
const forecast = ({ city }) => `Sunny in ${city}.`;

async function openaiChat(model) {
  const weather = { name: "weather", description, parameters: CITY, parse: JSON.parse, function: forecast };
  const messages = [{ role: "user", content: QUESTION }];
  const tools = [{ type: "function", function: weather }];
  return koine.client.chat.completions.runTools({ model, messages, tools, stream: true }).finalContent();
}

async function openaiResponses(model, store) {
  const ask = (fields) => koine.client.responses.stream({ model, tools: [WEATHER], store, ...fields }).finalResponse();
  const question = { role: "user", content: QUESTION };
  const first = await ask({ input: [question] });
  const call = first.output.find(({ type }) => type === "function_call");
  const result = { type: "function_call_output", call_id: call.call_id, output: forecast(JSON.parse(call.arguments)) };
  const next = store
    ? { previous_response_id: first.id, input: [result] }
    : { input: [question, ...first.output, result] };
  return (await ask(next)).output_text;
}

async function agents(model, { useResponses = true, ownTool = true, input = QUESTION } = {}) {
  const tools = ownTool ? [agentTool({ name: "weather", description, parameters: city, execute: forecast })] : [];
  const modelProvider = new OpenAIProvider({ ...connection, useResponses });
  const runner = new Runner({ modelProvider, tracingDisabled: true });
  const result = await runner.run(new Agent({ name: "Forecaster", model, tools }), input, { stream: true });
  await result.toTextStream({ compatibleWithNodeStreams: true }).toArray();
  await result.completed;
  return result;
}

const vercel = createOpenAI(connection);

function aiSdk(model, options) {
  const tools = { weather: aiTool({ description, inputSchema: city, execute: forecast }) };
  return streamText({ model, tools, prompt: QUESTION, stopWhen: stepCountIs(3), maxRetries: 0, ...options });
}

async function langchain(model, useResponsesApi) {
  const weather = langchainTool(forecast, { name: "weather", description, schema: city });
  const { apiKey, baseURL } = connection;
  const chat = new ChatOpenAI({ model, apiKey, configuration: { baseURL }, useResponsesApi, maxRetries: 0 });
  async function ask(messages) {
    let whole;
    for await (const chunk of await chat.bindTools([weather]).stream(messages)) whole = whole?.concat(chunk) ?? chunk;
    return whole;
  }
  const question = new HumanMessage(QUESTION);
  const first = await ask([question]);
  return (await ask([question, first, await weather.invoke(first.tool_calls[0])])).text;
}

const CLIENTS = {
  "openai, Chat": openaiChat,
  "openai, Responses, stored": (model) => openaiResponses(model, true),
  "openai, Responses, store: false": (model) => openaiResponses(model, false),
  "@openai/agents, Responses": async (model) => (await agents(model)).finalOutput,
  "@openai/agents, Chat": async (model) => (await agents(model, { useResponses: false })).finalOutput,
  "ai, Responses, stored": (model) => aiSdk(vercel(model)).text,
  "ai, Responses, store: false": (model) =>
    aiSdk(vercel(model), { providerOptions: { openai: { store: false } } }).text,
  "ai, Chat": (model) => aiSdk(vercel.chat(model)).text,
  "@langchain/openai, Chat": (model) => langchain(model, false),
  "@langchain/openai, Responses": (model) => langchain(model, true),
};

/** How each provider must see the second step. */
const SECOND_REQUEST = {
  anthropic: {
    thinking: { type: expect.stringMatching(/adaptive|enabled/) },
    messages: [
      { role: "user" },
      {
        role: "assistant",
        content: [
          { type: "thinking", thinking: "I should look it up.", signature: "c2lnbmVk" },
          { type: "tool_use", name: "weather", input: { city: "Oslo" } },
        ],
      },
      { role: "user", content: [{ type: "tool_result" }] },
    ],
  },
  gemini: {
    generationConfig: { thinkingConfig: { includeThoughts: true } },
    contents: [
      { role: "user" },
      { role: "model", parts: [{ functionCall: ASK_WEATHER, thoughtSignature: "c2lnbmVk" }] },
      { role: "user", parts: [{ functionResponse: { name: "weather" } }] },
    ],
  },
};

const TWO_STEPS = [
  { reasoning: "I should look it up.", signature: "c2lnbmVk", calls: [ASK_WEATHER] },
  { reasoning: "Now I know.", text: ANSWER },
];

describe.each(["anthropic", "gemini"])("a streamed two-step tool conversation on %s", (alias) => {
  test.each(Object.keys(CLIENTS))("%s", async (client) => {
    provider.answers(...TWO_STEPS);
    expect(await CLIENTS[client](alias)).toBe(ANSWER);
    expect(provider.requests.map(({ stream }) => stream)).toEqual([true, true]);
    expect(provider.requests[1].body).toMatchObject(SECOND_REQUEST[alias]);
    expect(provider.requests[1].text).toContain("Sunny in Oslo.");
  });
});

describe("a tool that Koine runs is not taken for the client's", () => {
  const NEXT_TURN = [
    `user: ${QUESTION}`,
    "assistant: c2lnbmVk",
    "assistant: weather",
    "user: tool_result",
    "assistant: signed",
    `assistant: ${ANSWER}`,
    "user: Thanks.",
  ];
  const thanks = { role: "user", content: "Thanks." };

  test("by the Agents SDK, whose history still holds the call", async () => {
    provider.answers(...TWO_STEPS);
    const result = await agents("agent", { ownTool: false });
    expect(result.finalOutput).toBe(ANSWER);
    expect(result.rawResponses).toHaveLength(1);

    await agents("agent", { ownTool: false, input: [...result.history, thanks] });
    expect(linesOf(provider.requests[2])).toEqual(NEXT_TURN);
  });

  test("by the AI SDK, whose history still holds the call", async () => {
    provider.answers(...TWO_STEPS);
    const result = aiSdk(vercel("agent"), { tools: undefined });
    expect(await result.text).toBe(ANSWER);
    expect(await result.finishReason).toBe("stop");
    expect(await result.steps).toHaveLength(1);
    expect(await result.toolCalls).toMatchObject([{ providerExecuted: true }]);

    const messages = [{ role: "user", content: QUESTION }, ...(await result.response).messages, thanks];
    await streamText({ model: vercel("agent"), messages }).text;
    expect(linesOf(provider.requests[2])).toEqual(NEXT_TURN);
  });
});

const RESPONSES_CLIENTS = ["@openai/agents, Responses", "ai, Responses, stored", "@langchain/openai, Responses"];

test.each(RESPONSES_CLIENTS)("%s reads past keepalive events", async (client) => {
  const silence = gate();
  const silent = { ...TWO_STEPS[0], pause: { after: 1, until: silence.opened } };
  provider.answers(silent, silent, TWO_STEPS[1]);
  const answer = CLIENTS[client]("anthropic");
  await expect.poll(() => provider.requests).toHaveLength(1);
  // Once a stream that began later has had a keepalive, so has the client's.
  const later = await openStream(koine, "/v1/responses", { body: { model: "anthropic", input: "Hi" } });
  await later.seen("keepalive");
  silence.open();
  expect(await answer).toBe(ANSWER);
});

test("the AI SDK reports a failure in mid-stream with its cause", async () => {
  provider.answers({ text: ANSWER, cutAfter: 4 });
  const errors = [];
  await aiSdk(vercel("anthropic"), { onError: ({ error }) => errors.push(error) }).consumeStream();
  expect(JSON.stringify(errors[0])).toContain("upstream_error");
});
