import type { Decoder } from "../canonical/adapter.ts";
import type { Emit, FinishReason } from "../canonical/events.ts";
import type { JsonObject } from "../canonical/json.ts";
import { count } from "../canonical/usage.ts";
import { malformed, parseFrame, reportedFailure } from "../common/failures.ts";
import { EventWriter } from "../common/writer.ts";

interface Content {
  text?: string;
  thinking?: string;
}

interface WireCall {
  id?: string;
  function?: { name?: string; arguments?: string };
}

interface WireCitation {
  start?: number;
  end?: number;
  sources?: { document?: { url?: string; title?: string } }[];
}

interface Tokens {
  input_tokens?: number;
  output_tokens?: number;
  reasoning_tokens?: number;
}

interface Ending {
  finish_reason?: string;
  error?: string;
  usage?: { tokens?: Tokens; billed_units?: Tokens; cached_tokens?: number };
}

interface WireAnswer extends Ending {
  message?: { content?: Content[]; tool_plan?: string; tool_calls?: WireCall[]; citations?: WireCitation[] };
}

interface WireEvent {
  type?: string;
  index?: number;
  delta?: Ending & {
    message?: { content?: Content; tool_plan?: string; tool_calls?: WireCall; citations?: WireCitation };
  };
}

export class CohereDecoder implements Decoder {
  progress: Decoder["progress"] = "open";
  readonly #writer: EventWriter;
  #reason: FinishReason = "stop";

  constructor(emit: Emit) {
    this.#writer = new EventWriter(emit);
  }

  frame(data: string): void {
    if (data.startsWith("[DONE]")) return;
    const writer = this.#writer;
    const { type, index, delta } = parseFrame(data) as WireEvent;
    const message = delta?.message;
    const call = message?.tool_calls;
    switch (type) {
      case "content-start":
      case "content-delta":
        this.#content(message?.content ?? {});
        break;
      case "tool-plan-delta":
        writer.text(message?.tool_plan);
        break;
      case "tool-call-start":
        writer.openCall(index, call?.function?.name, call?.id);
        writer.appendArguments(index, call?.function?.arguments);
        break;
      case "tool-call-delta":
        writer.appendArguments(index, call?.function?.arguments);
        break;
      case "tool-call-end":
        writer.closeCall(index);
        break;
      case "citation-start":
        this.#cite(message?.citations ?? {});
        break;
      case "message-end":
        this.#conclude(delta ?? {});
        this.progress = "closed";
        break;
    }
  }

  whole(body: JsonObject): void {
    const answer = body as WireAnswer;
    const { message } = answer;
    if (typeof message !== "object") throw malformed("an answer with no message");
    this.#conclude(answer);
    for (const content of message.content ?? []) this.#content(content);
    this.#writer.text(message.tool_plan);
    for (const citation of message.citations ?? []) this.#cite(citation);
    for (const call of message.tool_calls ?? [])
      this.#writer.wholeCall(call.function?.name, call.function?.arguments, call.id);
  }

  end(): void {
    this.#writer.finish(this.#reason);
  }

  #content({ text, thinking }: Content): void {
    this.#writer.reasoning(thinking);
    this.#writer.text(text);
  }

  #cite({ start, end, sources = [] }: WireCitation): void {
    for (const { document } of sources) this.#writer.cite(document?.url, document?.title, start, end);
  }

  #conclude({ finish_reason: reason, error, usage }: Ending): void {
    const billed = usage?.billed_units;
    const tokens = usage?.tokens ?? billed;
    if (tokens) {
      this.#writer.emit({
        type: "usage",
        usage: {
          input: count(tokens.input_tokens),
          output: count(tokens.output_tokens),
          cacheRead: count(usage?.cached_tokens),
          cacheWrite: 0,
          reasoning: count(tokens.reasoning_tokens),
          billing: billed && { units: { input: count(billed.input_tokens), output: count(billed.output_tokens) } },
        },
      });
    }
    if (reason === "ERROR" || reason === "TIMEOUT")
      throw reportedFailure({ message: error ?? `The answer ended with ${reason}.` });
    this.#reason = reason === "MAX_TOKENS" ? "length" : reason === "ERROR_TOXIC" ? "content_filter" : "stop";
  }
}
