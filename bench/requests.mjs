// The requests of the workloads. ORDER_SLOT stands where each one's own order goes.
import { MARK } from "./script.mjs";

export const ORDER_SLOT = "ORDER_SLOT";

const fill = (unit, length) => `${MARK} ${unit.repeat(Math.ceil(length / unit.length))}`;
const prose = (length) => fill("Find out why the nightly job is slow, and tell me what to change first. ", length);
const listing = (length) => fill('for (const row of rows) {\n  total += price(row, "EUR");\n}\n', length);
const question = { role: "user", content: `${prose(200)} ${ORDER_SLOT}` };

const small = { max_tokens: 1024, temperature: 0.7, messages: [{ role: "system", content: prose(120) }, question] };

/** An agent's history of about this many kilobytes, with 20 tools. */
function agent(kilobytes) {
  const parameters = {
    type: "object",
    properties: { path: { type: "string", description: prose(200) }, lines: { type: "integer" } },
    required: ["path"],
  };
  const tools = Array.from({ length: 20 }, (_, n) => ({
    type: "function",
    function: { name: `tool_${n}`, description: prose(400), parameters },
  }));
  const turns = Array.from({ length: Math.round((kilobytes - 22) / 2.75) }, (_, n) => {
    const id = `call_${String(n).padStart(32, "0")}`;
    const call = {
      id,
      type: "function",
      function: { name: `tool_${n % 20}`, arguments: `{"path":"jobs/step-${n}.ts"}` },
    };
    return [
      { role: "assistant", content: prose(200), tool_calls: [call] },
      { role: "tool", tool_call_id: id, content: `${listing(2000)}// checked ✓` },
    ];
  });
  return {
    max_tokens: 1024,
    tools,
    messages: [
      { role: "system", content: prose(4000) },
      { role: "user", content: prose(400) },
      ...turns.flat(),
      question,
    ],
  };
}

const claude = {
  provider: "anthropic",
  model: "claude-sonnet-4-5",
  path: "/v1/chat/completions",
  body: small,
  mode: "whole",
  count: 60,
};

export const smallClaude = claude;
export const smallGpt = { ...claude, provider: "openai", model: "gpt-4o-mini" };
export const agentOf = (kilobytes) => ({ ...claude, body: agent(kilobytes) });
export const streamed = (mode, count) => ({ ...claude, body: { ...small, stream: true }, mode, count });
export const budgeted = { ...claude, key: "budgeted" };
export const toolLoop = { ...claude, body: { ...small, koine: { tools: ["lookup"] } }, mode: "loop" };
export const response = (store) => ({
  ...claude,
  path: "/v1/responses",
  body: { max_output_tokens: 1024, store, instructions: prose(120), input: [question] },
});
