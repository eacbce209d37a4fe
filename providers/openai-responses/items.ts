import type { ExtraPlace } from "../canonical/events.ts";
import { type JsonObject, otherFields } from "../canonical/json.ts";
import { qualify } from "../canonical/request.ts";
import { type EventWriter, isText } from "../common/writer.ts";

type Annotation = JsonObject & { type?: string; start_index?: number; end_index?: number };

export type WireItem = JsonObject & {
  type?: string;
  id?: string;
  call_id?: string;
  name?: string;
  namespace?: string;
  arguments?: string;
  input?: string;
  encrypted_content?: string | null;
  summary?: { text?: string }[];
  content?: { text?: string; refusal?: string; annotations?: Annotation[]; logprobs?: unknown[] }[];
  action?: { type?: string };
};

export type ItemEvent = JsonObject & {
  type?: string;
  output_index?: number;
  item?: WireItem;
  delta?: string;
  logprobs?: unknown[];
  annotation?: Annotation;
};

interface Progress {
  /** Some of its content came as deltas, so the finished item only repeats it. */
  streamed: boolean;
  annotated: boolean;
  done: boolean;
  hosted: boolean;
}

const FORMAT = "openai-responses";
const KNOWN_IN_MESSAGE = new Set(["type", "id", "status", "role", "content"]);
const OWN_TYPES = new Set(["message", "reasoning", "function_call", "custom_tool_call"]);

/** Reads output items, from their events or whole. */
export class ItemReader {
  readonly searches = { webSearches: 0, fileSearches: 0 };
  readonly #writer: EventWriter;
  readonly #issuer: string;
  readonly #items = new Map<number, Progress>();
  /** Where the content part now being read begins in the answer's text. */
  #partStart = 0;
  #summary = "";

  constructor(writer: EventWriter, issuer: string) {
    this.#writer = writer;
    this.#issuer = issuer;
  }

  event(event: ItemEvent): void {
    const writer = this.#writer;
    const index = event.output_index ?? 0;
    const progress = this.#items.get(index);
    if (progress && event.type?.endsWith(".delta")) progress.streamed = true;
    switch (event.type) {
      case "response.output_text.delta":
        this.#logprobs(event.logprobs);
        writer.text(event.delta);
        break;
      case "response.refusal.delta":
        writer.refusal(event.delta);
        break;
      case "response.reasoning_summary_part.added":
        if (this.#summary) this.#think("\n\n");
        break;
      case "response.reasoning_summary_text.delta":
      case "response.reasoning_text.delta":
        this.#think(event.delta);
        break;
      case "response.function_call_arguments.delta":
      case "response.custom_tool_call_input.delta":
        writer.appendArguments(index, event.delta);
        break;
      case "response.content_part.added":
        this.#partStart = writer.textLength;
        break;
      case "response.output_text.annotation.added":
        if (progress) progress.annotated = true;
        this.#annotate(event.annotation ?? {});
        break;
      case "response.output_item.added":
        if (this.#open(index, event.item ?? {}).hosted) this.#rideAlong("event", event);
        break;
      case "response.output_item.done":
        this.#close(index, event.item ?? {});
        break;
      default:
        if (progress?.hosted && event.item_id) this.#rideAlong("event", event);
    }
  }

  /** Reads the items of a whole response, or those that a stream left unfinished. */
  catchUp(output: WireItem[]): void {
    const streamedLoosely = !this.#items.size && this.#writer.textLength > 0;
    for (const [index, item] of output.entries()) {
      if (!(streamedLoosely && item.type === "message")) this.#close(index, item);
    }
  }

  #open(index: number, item: WireItem): Progress {
    const progress = { streamed: false, annotated: false, done: false, hosted: !OWN_TYPES.has(item.type ?? "") };
    this.#items.set(index, progress);
    const name = qualify(item.namespace, item.name ?? "");
    if (item.type === "function_call") this.#writer.openCall(index, name, item.call_id);
    if (item.type === "custom_tool_call") this.#writer.openFreeformCall(index, name, item.call_id);
    if (item.type === "message") this.#rideAlong("item", otherFields(item, KNOWN_IN_MESSAGE) ?? {});
    return progress;
  }

  #close(index: number, item: WireItem): void {
    const writer = this.#writer;
    const progress = this.#items.get(index) ?? this.#open(index, item);
    if (progress.done) return;
    progress.done = true;
    if (item.type === "message") this.#closeMessage(item, progress);
    else if (item.type === "reasoning") this.#closeReasoning(item, progress);
    else if (progress.hosted) {
      if (item.type === "web_search_call" && (item.action?.type ?? "search") === "search") this.searches.webSearches++;
      if (item.type === "file_search_call") this.searches.fileSearches++;
      writer.emit({ type: "native", part: { type: "native", format: FORMAT, value: item, issuer: this.#issuer } });
    } else {
      if (!progress.streamed) writer.appendArguments(index, item.arguments ?? item.input);
      writer.closeCall(index);
    }
  }

  #closeMessage(item: WireItem, { streamed, annotated }: Progress): void {
    for (const part of item.content ?? []) {
      if (!streamed) {
        this.#partStart = this.#writer.textLength;
        this.#logprobs(part.logprobs);
        this.#writer.text(part.text);
        this.#writer.refusal(part.refusal);
      }
      if (!annotated) for (const annotation of part.annotations ?? []) this.#annotate(annotation);
    }
  }

  #closeReasoning(item: WireItem, { streamed }: Progress): void {
    const parts = item.summary?.length ? item.summary : (item.content ?? []);
    if (!streamed) this.#think(parts.map(({ text }) => text ?? "").join("\n\n"));
    const signature = item.encrypted_content;
    if (isText(signature)) {
      this.#writer.emit({
        type: "seal",
        seal: { issuer: this.#issuer, signature, tag: item.id, text: this.#summary || undefined },
      });
    }
    this.#summary = "";
  }

  #think(text: unknown): void {
    if (isText(text)) this.#summary += text;
    this.#writer.reasoning(text);
  }

  #annotate(annotation: Annotation): void {
    if (annotation.type !== "url_citation") {
      this.#rideAlong("annotation", annotation);
      return;
    }
    const place = (offset: number | undefined) => this.#partStart + (offset ?? 0);
    this.#writer.cite(annotation.url, annotation.title, place(annotation.start_index), place(annotation.end_index));
  }

  #logprobs(logprobs: unknown[] | undefined): void {
    if (logprobs?.length) this.#rideAlong("choice", { logprobs });
  }

  #rideAlong(place: ExtraPlace, fields: JsonObject): void {
    this.#writer.emit({ type: "extra", format: FORMAT, place, fields });
  }
}
