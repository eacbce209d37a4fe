import type { KoineError } from "../../../providers/canonical/errors.ts";
import { type JsonObject, stringifyExact } from "../../../providers/canonical/json.ts";
import type { Tool } from "../../../providers/canonical/request.ts";
import type { Outcome } from "../../loop/types.ts";
import { newId } from "../../runtime/ids.ts";
import type { RequestRecord } from "../../telemetry/record.ts";
import type { Channel } from "../channel.ts";
import { koineField, responsesUsage } from "../usage.ts";
import { OutputEncoder } from "./encoder.ts";
import type { Item, ResponsesBody } from "./schema.ts";

export interface ResponseObject extends JsonObject {
  id: string;
  status: "queued" | "in_progress" | "completed" | "incomplete" | "failed" | "cancelled";
  background: boolean;
  store: boolean;
  output: Item[];
  error: { code: string; message: string } | null;
}

const INCOMPLETE_REASONS: Partial<Record<Outcome["finish"], string>> = {
  length: "max_output_tokens",
  content_filter: "content_filter",
};

const now = () => Math.floor(Date.now() / 1000);

export function isRunning({ status }: ResponseObject): boolean {
  return status === "queued" || status === "in_progress";
}

export function eventText(type: string, sequence_number: number, fields: JsonObject): string {
  return `event: ${type}\ndata: ${JSON.stringify({ type, sequence_number, ...fields })}\n\n`;
}

/** Clients decide by the code whether to try again, and some cannot read a failure that has none. */
function codeOf(error: KoineError): string {
  return error.code ?? (error.status < 500 ? "invalid_prompt" : "server_error");
}

/** OpenAI documents the flat fields, but the Node SDK throws only on a nested `error`. */
export function errorEvent(error: KoineError, sequence: number): string {
  const nested = { ...error.toJSON(), code: codeOf(error) };
  const { type: _type, ...flat } = nested;
  return eventText("error", sequence, { ...flat, error: nested });
}

/** Codex reads only `response.failed`, on which the Node SDK does not throw, so a failure is told in both ways. */
export function failureEvents(response: ResponseObject, error: KoineError, sequence: number): string[] {
  return [errorEvent(error, sequence), eventText("response.failed", sequence + 1, { response })];
}

export function failed(response: ResponseObject, error: KoineError): ResponseObject {
  if (error.kind === "cancelled") return { ...response, status: "cancelled" };
  return { ...response, status: "failed", error: { code: codeOf(error), message: error.message } };
}

/** One response: its object at each stage, and the events that open and end its stream. */
export class ResponseWriter {
  readonly sink: OutputEncoder;
  readonly #initial: ResponseObject;
  readonly #record: RequestRecord;
  readonly #channel: Channel | undefined;
  #sequence = 0;

  constructor(initial: ResponseObject, tools: Tool[], record: RequestRecord, channel?: Channel) {
    this.#record = record;
    this.#channel = channel;
    this.#initial = initial;
    this.sink = new OutputEncoder(
      tools,
      channel && ((type, fields) => this.#send(`response.${type}`, fields)),
      channel,
    );
  }

  /** Whether the client knows the response's id. */
  get begun(): boolean {
    return this.#sequence > 0;
  }

  begin(): void {
    if (this.begun) return;
    this.#write("response.created", { response: this.#initial });
    this.#write("response.in_progress", { response: { ...this.#initial, status: "in_progress" } });
  }

  /** Codex's idle timer counts events, not comments. */
  keepAlive(): void {
    this.#send("keepalive", {});
  }

  completed({ finish, run }: Outcome): ResponseObject {
    const reason = INCOMPLETE_REASONS[finish];
    const status = reason ? "incomplete" : "completed";
    this.sink.close(status);
    // The run's arguments may hold marked integers, which only stringifyExact gives back as numbers.
    const koine = koineField(this.#record, run && JSON.parse(stringifyExact(run)));
    return { ...this.#soFar(), status, completed_at: now(), incomplete_details: reason ? { reason } : null, koine };
  }

  failed(error: KoineError): ResponseObject {
    this.sink.abandon();
    return failed({ ...this.#soFar(), koine: koineField(this.#record) }, error);
  }

  end(response: ResponseObject, error?: KoineError): void {
    this.begin();
    if (error) for (const event of failureEvents(response, error, this.#sequence)) this.#channel?.write(event);
    else this.#write(`response.${response.status}`, { response });
  }

  #soFar(): ResponseObject {
    const { output, model, fields } = this.sink;
    const record = this.#record;
    return {
      ...this.#initial,
      ...fields,
      model: model ?? record.target?.model ?? this.#initial.model,
      output,
      usage: responsesUsage(record.served),
    };
  }

  #send(type: string, fields: JsonObject): void {
    this.begin();
    this.#write(type, fields);
  }

  #write(type: string, fields: JsonObject): void {
    this.#channel?.write(eventText(type, this.#sequence++, fields));
  }
}

export function initialResponse(body: ResponsesBody, store: boolean): ResponseObject {
  return {
    id: newId("resp"),
    object: "response",
    created_at: now(),
    status: body.background ? "queued" : "in_progress",
    background: body.background ?? false,
    completed_at: null,
    error: null,
    incomplete_details: null,
    model: body.model,
    output: [],
    usage: null,
    instructions: body.instructions ?? null,
    max_output_tokens: body.max_output_tokens ?? null,
    metadata: body.metadata ?? {},
    parallel_tool_calls: body.parallel_tool_calls ?? true,
    previous_response_id: body.previous_response_id ?? null,
    reasoning: { effort: null, summary: null, ...body.reasoning },
    store,
    temperature: body.temperature ?? 1,
    text: { format: { type: "text" }, ...body.text },
    tool_choice: body.tool_choice ?? "auto",
    tools: body.tools ?? [],
    top_p: body.top_p ?? 1,
    truncation: body.truncation ?? "disabled",
    user: body.user ?? null,
  };
}
