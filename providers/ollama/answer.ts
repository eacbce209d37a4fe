import type { Decoder } from "../canonical/adapter.ts";
import type { Emit, FinishReason } from "../canonical/events.ts";
import { type JsonObject, parseExact } from "../canonical/json.ts";
import { count, NO_USAGE } from "../canonical/usage.ts";
import { malformed, parseFrame, reportedFailure } from "../common/failures.ts";
import { EventWriter } from "../common/writer.ts";

interface Line {
  message?: {
    content?: string;
    thinking?: string;
    tool_calls?: { function?: { name?: string; arguments?: unknown } }[];
  };
  done?: boolean;
  done_reason?: string;
  prompt_eval_count?: number;
  eval_count?: number;
}

export class OllamaDecoder implements Decoder {
  progress: Decoder["progress"] = "open";
  readonly #writer: EventWriter;
  #reason: FinishReason = "stop";

  constructor(emit: Emit) {
    this.#writer = new EventWriter(emit);
  }

  frame(data: string): void {
    this.#read(parseFrame(data, parseExact));
  }

  whole(body: JsonObject): void {
    if (!body.error && !body.message) throw malformed("an answer with no message");
    this.#read(body);
  }

  end(): void {
    this.#writer.finish(this.#reason);
  }

  #read(body: JsonObject): void {
    if (body.error) throw reportedFailure(body);
    const writer = this.#writer;
    const { message, done, done_reason, prompt_eval_count, eval_count } = body as Line;
    writer.reasoning(message?.thinking);
    writer.text(message?.content);
    for (const call of message?.tool_calls ?? []) writer.wholeCall(call.function?.name, call.function?.arguments);
    if (!done) return;
    this.progress = "closed";
    this.#reason = done_reason === "length" ? "length" : "stop";
    const usage = { ...NO_USAGE, input: count(prompt_eval_count), output: count(eval_count) };
    if (usage.input || usage.output) writer.emit({ type: "usage", usage });
  }
}
