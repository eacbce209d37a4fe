import type { ExtraPlace, ModelEvent } from "../../../providers/canonical/events.ts";
import { isObject, type JsonObject, nonEmpty } from "../../../providers/canonical/json.ts";
import { type CallPart, callsOf, textOf } from "../../../providers/canonical/messages.ts";
import { Reply } from "../../../providers/canonical/reply.ts";
import { freeformInput } from "../../../providers/canonical/request.ts";
import type { Outcome, Sink } from "../../loop/types.ts";

import type { RequestRecord } from "../../telemetry/record.ts";
import { chatUsage, koineField } from "../usage.ts";
import { annotationOf, asOneMessage, completionId, finishReasonOf, isFreeform } from "./choice.ts";
import { writeDetails } from "./details.ts";
import type { ChatAsk } from "./parse.ts";
import { reasoningOf, renderCall } from "./render.ts";

/** Folds a run's events into one `chat.completion`. */
export class WholeCompletion implements Sink {
  readonly format = "openai-chat";
  readonly #ask: ChatAsk;
  readonly #shown = new Reply();
  /** The provider's unknown fields, for each choice. */
  readonly #extras: Partial<Record<ExtraPlace, JsonObject>>[] = [];

  readonly emit = asOneMessage((event) => {
    if (event.type === "tool.started" || event.type === "tool.finished") return;
    this.#shown.add(event);
    if (event.type === "alternative") this.#keepExtra(event.choice, event.event);
    else this.#keepExtra(0, event);
  });

  constructor(ask: ChatAsk) {
    this.#ask = ask;
  }

  render({ finish, reply, run }: Outcome, record: RequestRecord): JsonObject {
    const alternatives = this.#shown.alternatives.map((other, index) =>
      this.#choice(index + 1, other, other, other.finish),
    );
    return {
      id: completionId(),
      object: "chat.completion",
      created: Math.floor(Date.now() / 1000),
      model: this.#shown.model ?? record.target?.model ?? this.#ask.model,
      choices: [this.#choice(0, this.#shown, reply, finish), ...alternatives],
      usage: chatUsage(record.served),
      koine: koineField(record, run),
      ...this.#extras[0]?.answer,
    };
  }

  #keepExtra(choice: number, event: ModelEvent): void {
    if (event.type !== "extra" || event.format !== this.format) return;
    this.#extras[choice] ??= {};
    this.#extras[choice][event.place] = joined(this.#extras[choice][event.place] ?? {}, event.fields);
  }

  /** `last` is the last turn, whose signatures are the ones that the next request needs. */
  #choice(index: number, shown: Reply, last: Reply, finish: Reply["finish"]): JsonObject {
    const extras = this.#extras[index];
    const calls = callsOf(shown.parts);
    const legacyCall = this.#ask.legacyFunctions ? calls[0] : undefined;
    const message = {
      role: "assistant",
      content: textOf(shown.parts) || (calls.length || shown.refusal ? null : ""),
      refusal: shown.refusal || null,
      annotations: shown.citations.map(annotationOf),
      tool_calls: legacyCall ? undefined : nonEmpty(calls.map((call) => this.#call(call))),
      function_call: legacyCall && renderCall(legacyCall).function,
      reasoning_content: reasoningOf(shown.parts),
      reasoning_details: writeDetails(last.parts),
      ...extras?.message,
    };
    return { index, message, logprobs: null, finish_reason: finishReasonOf(finish, this.#ask), ...extras?.choice };
  }

  #call(call: CallPart): JsonObject {
    if (!isFreeform(call.name, this.#ask)) return renderCall(call);
    return { id: call.id, type: "custom", custom: { name: call.name, input: freeformInput(call.arguments) } };
  }
}

/** Lists that came in pieces, such as generated images and `logprobs.content`, are put together again. */
function joined(earlier: JsonObject, later: JsonObject): JsonObject {
  const entries = Object.entries(later).map(([name, value]) => {
    const before = earlier[name];
    if (Array.isArray(before) && Array.isArray(value)) return [name, before.concat(value)];
    return [name, isObject(before) && isObject(value) ? joined(before, value) : value];
  });
  return { ...earlier, ...Object.fromEntries(entries) };
}
