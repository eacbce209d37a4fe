import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ADAPTERS } from "../../providers/adapters.ts";
import { callsOf, sealsOf, textOf } from "../../providers/canonical/messages.ts";
import { Reply } from "../../providers/canonical/reply.ts";
import { splitThinkTags } from "../../providers/restore/think-tags.ts";
import { reasoningOf } from "../../src/api/chat/render.ts";
import { awsFramer } from "../../src/upstream/aws-framing.ts";
import { ndjsonFramer, sseFramer } from "../../src/upstream/framing.ts";
import { jsonReader, streamReader } from "../../src/upstream/readers.ts";
import { answerIn } from "../support/answers.ts";
import { endpointFor } from "../support/translation.ts";

const SEEDED = { seed: 20_261, numRuns: 150 };
const FRAMERS = { sse: sseFramer, ndjson: ndjsonFramer, aws: awsFramer };
const TARGETS = [
  "openai:gpt-4.1",
  "responses:gpt-5-mini",
  "anthropic:claude-sonnet-4-6",
  "google:gemini-3-flash-preview",
  "bedrock:us.anthropic.claude-sonnet-4-6",
  "cohere:command-a-plus",
  "ollama:qwen3:8b",
];

const awkward = fc.constantFrom("\n", "\r\n", "\n\ndata: ", "[DONE]", '"', "\\", "\u2028", "é", "雪", "🌦", " ");
const words = fc.string({ unit: fc.oneof(awkward, fc.string({ unit: "binary", maxLength: 3 })), maxLength: 8 });
const args = fc.dictionary(fc.stringMatching(/^[a-z]{1,5}$/), fc.oneof(words, fc.integer(), fc.array(fc.boolean())));
const turns = fc.record({
  text: words,
  reasoning: words,
  calls: fc.array(fc.record({ name: fc.constantFrom("weather", "time"), args }), { maxLength: 3 }),
  finish: fc.constantFrom(undefined, "length"),
  usage: fc.record({ input: fc.integer({ min: 1, max: 9999 }), output: fc.integer({ min: 1, max: 9999 }) }),
});
const sizes = fc.array(fc.oneof(fc.constant(1), fc.integer({ min: 1, max: 300 })), { minLength: 1 });

function* cut(whole, lengths) {
  for (let at = 0, step = 0; at < whole.length; step++) {
    const end = at + lengths[step % lengths.length];
    yield whole.slice(at, end);
    at = end;
  }
}

function fold(events) {
  const reply = new Reply();
  for (const event of events) reply.add(event);
  const { parts, finish, usage } = reply;
  return {
    text: textOf(parts),
    reasoning: reasoningOf(parts) ?? "",
    calls: callsOf(parts).map((call) => ({ name: call.name, args: JSON.parse(call.arguments) })),
    seals: sealsOf(parts),
    finish,
    usage,
  };
}

describe.each(TARGETS)("%s", (target) => {
  const endpoint = endpointFor(target);
  const adapter = ADAPTERS[endpoint.format];
  const streamOf = (turn) => Buffer.concat(answerIn(endpoint.format, turn).frames.map((frame) => Buffer.from(frame)));

  function read(pieces, streamed = true) {
    const events = [];
    const decoder = adapter.decoder((event) => events.push(event), endpoint, 1);
    const reader = streamed
      ? streamReader(decoder, FRAMERS[adapter.framing])
      : jsonReader((body) => {
          decoder.whole(body);
          decoder.end();
        });
    for (const piece of pieces) reader.push(piece);
    reader.end();
    return events;
  }

  test("no way of cutting a stream into bytes changes its events", () => {
    const property = fc.property(turns, sizes, fc.boolean(), (turn, lengths, crlf) => {
      const plain = streamOf(turn);
      const bytes = crlf && adapter.framing !== "aws" ? Buffer.from(String(plain).replaceAll("\n", "\r\n")) : plain;
      expect(read(cut(bytes, lengths))).toEqual(read([plain]));
    });
    fc.assert(property, SEEDED);
  });

  test("a streamed and a whole answer fold to the same message, which is the one that was sent", () => {
    const property = fc.property(turns, sizes, (turn, lengths) => {
      const whole = Buffer.from(JSON.stringify(answerIn(endpoint.format, turn).whole));
      const streamed = fold(read([streamOf(turn)]));
      expect(fold(read(cut(whole, lengths), false))).toEqual(streamed);
      expect(streamed).toMatchObject({ ...turn, finish: turn.finish ?? (turn.calls.length ? "tool_calls" : "stop") });
    });
    fc.assert(property, SEEDED);
  });

  test("the last event closes the answer, so that the end of the connection is not waited for", () => {
    const reader = streamReader(
      adapter.decoder(() => {}, endpoint, 1),
      FRAMERS[adapter.framing],
    );
    reader.push(streamOf({ text: "Sleet" }));
    expect(reader.progress).toBe("closed");
  });

  test("a stream that ends before its finish reason is a failure, wherever it ends", () => {
    const bytes = streamOf({ text: "Sleet all day 🌦", calls: [{ name: "weather", args: { city: "Oslo" } }] });
    const finishAt = bytes.toString("latin1").search(/finish_?reason|stop_?reason|done_reason|"completed"/i);
    expect(finishAt).toBeGreaterThan(100);
    for (let length = 0; length < finishAt; length++) {
      expect(() => read([bytes.subarray(0, length)])).toThrow(/cut off|no event/);
    }
  });
});

test("no way of cutting the deltas changes what <think> tags hold", () => {
  const phrase = fc.string({ unit: fc.constantFrom("a", " ", "<", "</", "</think", "<think>", "\n") });
  const property = fc.property(phrase, phrase, sizes, (thought, answer, lengths) => {
    const events = [];
    const emit = splitThinkTags((event) => events.push(event));
    for (const text of cut(` <think>${thought}</think>\n\nSo${answer}`, lengths)) emit({ type: "text", text });
    emit({ type: "finish", reason: "stop" });
    expect(fold(events)).toMatchObject({ reasoning: thought, text: `So${answer}` });
  });
  fc.assert(property, SEEDED);
});
