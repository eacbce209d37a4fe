import { createHash } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Embedded, FittedRequest } from "../../providers/canonical/adapter.ts";
import { KoineError } from "../../providers/canonical/errors.ts";
import { type Emit, emitFor } from "../../providers/canonical/events.ts";
import { type Message, textOf } from "../../providers/canonical/messages.ts";
import { FREEFORM_SCHEMA, isForced, type Tool } from "../../providers/canonical/request.ts";
import { NO_USAGE } from "../../providers/canonical/usage.ts";
import { EventWriter } from "../../providers/common/writer.ts";
import { estimateInputs, estimateRequest, estimateText } from "../catalog/tokens.ts";
import type { UpstreamCall } from "./client.ts";
import { sampleOf } from "./fake-sample.ts";

const DEFAULT_DIMENSIONS = 256;
const WORDS_PER_TURN = 64;

/** The offline provider. It repeats the user, calls a tool if it has one and then reports the result, and fills a schema. */
export async function fakeAnswer(request: FittedRequest, call: UpstreamCall, emit: Emit): Promise<void> {
  const { model } = call.endpoint;
  if (model !== "echo")
    throw new KoineError("no_such_model", `The fake provider has one chat model, "echo", and no "${model}".`);

  const { max_tokens = Infinity, n = 1, stop = [] } = request.parameters;
  const { tool, text } = script(request);
  let output = 0;
  for (let choice = 0; choice < n; choice++) {
    const writer = new EventWriter(emitFor(choice, emit));
    const words = tool ? [] : (upToStop(text, stop).match(/\s*\S+|\s+$/g) ?? []);
    for (const [index, word] of words.slice(0, max_tokens).entries()) {
      writer.text(word);
      if (index % WORDS_PER_TURN === WORDS_PER_TURN - 1) await breathe(call);
    }
    if (tool) writer.wholeCall(tool.name, text);
    output += tool ? estimateText(text) : Math.min(words.length, max_tokens);
    writer.finish(words.length > max_tokens ? "length" : "stop");
  }
  emit({ type: "usage", usage: { ...NO_USAGE, input: estimateRequest(request), output } });
}

function upToStop(text: string, stops: string[]): string {
  return stops.reduce((kept, stop) => kept.split(stop, 1)[0] ?? "", text);
}

/** A long echo lets other requests run, and waits for a slow reader, as a real provider's stream would. */
function breathe({ backpressure, cancellation }: UpstreamCall): Promise<void> {
  return cancellation.race(
    backpressure?.blocked ? new Promise((resume) => backpressure.whenDrained(resume)) : nextTurn(),
  );
}

function script({ messages, tools, toolChoice, output }: FittedRequest): { tool?: Tool; text: string } {
  const lastUser = messages.findLastIndex(({ role }) => role === "user");
  const said = textOf(messages[lastUser]?.parts ?? [], "\n");
  const results = messages.slice(lastUser + 1).filter(({ role }) => role === "tool");
  if (toolChoice !== "none" && (!results.length || isForced(toolChoice))) {
    const tool =
      tools.find(({ name }) => (typeof toolChoice === "object" ? name === toolChoice.name : said.includes(name))) ??
      tools[0];
    if (tool)
      return {
        tool,
        text: JSON.stringify(sampleOf((tool.freeform ? FREEFORM_SCHEMA : tool.schema) ?? { type: "object" }, said)),
      };
  }
  const text = results.length ? results.map(report).join("\n") : said;
  return { text: output ? JSON.stringify(output.schema ? sampleOf(output.schema, text) : { echo: text }) : text };
}

function report({ name, parts }: Message): string {
  return `The tool ${name} answered: ${textOf(parts, "\n")}`;
}

/** Unit vectors that depend only on the input. */
export function fakeEmbeddings(inputs: string[] | number[][], dimensions: unknown): Embedded {
  const outputLength = typeof dimensions === "number" ? dimensions : DEFAULT_DIMENSIONS;
  const vectors = inputs.map((input) => {
    const values = Array.from(
      createHash("shake256", { outputLength }).update(String(input)).digest(),
      (byte) => byte - 127.5,
    );
    const norm = Math.sqrt(values.reduce((sum, value) => sum + value * value, 0));
    return values.map((value) => Math.fround(value / norm));
  });
  return { vectors, inputTokens: estimateInputs(inputs) };
}
