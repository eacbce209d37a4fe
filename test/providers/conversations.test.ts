import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { packSeal } from "../../src/api/seal-token.ts";
import { assistant, call, result, system, text, tool, user } from "../support/chat.ts";
import { TRANSCRIPTS } from "../support/transcripts.ts";
import { endpointFor, sent } from "../support/translation.ts";

const SEEDED = { seed: 1999, numRuns: 100 };
const NAMES = ["weather", "5-day", "maps.route", "n".repeat(80)];
const tools = NAMES.map((name) => tool(name));
const FOREIGN = "signed-somewhere-else";

/** Each target, the call ids that it takes, and whether it refuses blank text. */
const TARGETS = [
  ["openai:gpt-4.1", /^.{1,40}$/],
  ["mistral:mistral-large-latest", /^[a-zA-Z0-9]{9}$/, true],
  ["deepseek:deepseek-v4-pro", /^.{1,40}$/],
  ["responses:gpt-5-mini", /^.{1,64}$/],
  ["anthropic:claude-haiku-4-5", /^[\w-]+$/, true],
  ["anthropic:claude-opus-5-5", /^[\w-]+$/, true],
  ["google:gemini-3-flash-preview", undefined, true],
  ["bedrock:us.anthropic.claude-sonnet-4-6", /^[\w-]{1,64}$/, true],
  ["bedrock:us.meta.llama4-maverick-17b-instruct-v1:0", /^[\w.:-]{1,64}$/, true],
  ["cohere:command-a-03-2025", /^.+$/, true],
  ["ollama:qwen3:8b"],
];

const oddId = fc.oneof(
  fc.constantFrom("call_1", "", "functions.weather:0", `call_a|fc_${"Z+/=".repeat(40)}`, "a.b", "a_b"),
  fc.string({ unit: "grapheme", maxLength: 12 }),
);
const step = fc.record({
  kind: fc.constantFrom("user", "user", "assistant", "calls", "calls", "system"),
  // True stands for a text of its own.
  parts: fc.array(fc.constantFrom(true, true, "", " \n"), { maxLength: 3 }),
  calls: fc.uniqueArray(fc.record({ id: oddId, name: fc.constantFrom(...NAMES), answeredAt: fc.nat() }), {
    selector: ({ id }) => id,
    minLength: 1,
    maxLength: 4,
  }),
  signed: fc.boolean(),
});
const steps = fc.array(step, { maxLength: 8 });

/** The messages, and the labels that must arrive in this order. Every text, call and result has a label of its own. */
function converse(plan) {
  const labels = [];
  const label = (kind) => labels[labels.push(`«${kind} ${labels.length}»`) - 1];
  const data = `${packSeal({ issuer: "elsewhere", signature: FOREIGN, text: FOREIGN })}~0~0`;
  const messages = plan.flatMap(({ kind, parts, calls, signed }) => {
    const role = kind === "calls" ? "assistant" : kind;
    const content = parts.map((part) => text(part === true ? label(role) : part));
    if (role !== "assistant") return role === "user" ? user(content) : system(content);
    const made = kind === "calls" ? calls.map((one) => ({ ...one, args: JSON.stringify({ n: label("call") }) })) : [];
    const results = made.map(({ id, answeredAt }) => ({ answeredAt, message: result(id, label("result")) }));
    return [
      {
        ...assistant(content, ...made.map(({ id, name, args }) => call(id, name, args))),
        ...(signed && { reasoning_content: FOREIGN, reasoning_details: [{ type: "reasoning.encrypted", data }] }),
      },
      ...results.sort((a, b) => a.answeredAt - b.answeredAt).map(({ message }) => message),
    ];
  });
  return { messages: [...messages, user(label("user"))], labels };
}

describe.each(TARGETS)("%s", (target, legalId, refusesBlanks) => {
  const transcriptOf = TRANSCRIPTS[endpointFor(target).format];

  test("every text, call and result arrives, in order and paired", () => {
    const property = fc.property(steps, fc.constantFrom(undefined, "high"), (plan, reasoning_effort) => {
      const { messages, labels } = converse(plan);
      const { body, bytes } = sent(target, { messages, tools, reasoning_effort });
      const items = transcriptOf(body);
      const calls = items.filter((item) => "call" in item);
      const results = items.filter((item) => "result" in item);

      expect(JSON.stringify(items).match(/«\w+ \d+»/g)).toEqual(labels);
      for (const { role, text: words } of items.filter((item) => item.role)) {
        for (const [, speaker] of words.matchAll(/«(user|assistant) /g)) expect(role).toBe(speaker);
        if (refusesBlanks) expect(words).toMatch(/\S/);
      }
      expect(results.map((item) => item.result)).toEqual(calls.map((item) => item.call));
      for (const { name } of calls) expect(bytes.split(`"name":"${name}"`).length).toBeGreaterThan(2);
      if (legalId) {
        for (const { call: id } of calls) expect(id).toMatch(legalId);
        expect(new Set(calls.map((item) => item.call)).size).toBe(calls.length);
      }
      expect(bytes).not.toContain(FOREIGN);
    });
    fc.assert(property, SEEDED);
  });

  test("the same history gives the same bytes, and keeps its start as it grows", () => {
    const property = fc.property(steps, (plan) => {
      const { messages } = converse(plan);
      const first = sent(target, { messages, tools });
      const longer = [...messages, assistant(null, call("call_1")), result("call_1", "Sleet"), user("Thanks.")];
      const start = transcriptOf(first.body);

      expect(sent(target, { messages, tools }).bytes).toBe(first.bytes);
      expect(transcriptOf(sent(target, { messages: longer, tools }).body).slice(0, start.length)).toEqual(start);
    });
    fc.assert(property, SEEDED);
  });
});
