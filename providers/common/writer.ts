import type { Emit, FinishReason } from "../canonical/events.ts";
import { stringifyExact } from "../canonical/json.ts";

interface OpenCall {
  index: number;
  /** The arguments so far, for as long as they could still turn out to be nothing. */
  undecided?: string;
  /** Its text is not JSON, and is written into the argument `input`. */
  freeform?: boolean;
}

/** What every decoder must get right: no empty deltas, calls numbered from 0, `{}` for no arguments, the finish reason. */
export class EventWriter {
  readonly emit: Emit;
  textLength = 0;
  #callCount = 0;
  #open?: Map<unknown, OpenCall>;

  constructor(emit: Emit) {
    this.emit = emit;
  }

  get hasCalls(): boolean {
    return this.#callCount > 0;
  }

  model(id: unknown): void {
    if (isText(id)) this.emit({ type: "model", id });
  }

  text(text: unknown): void {
    if (!isText(text)) return;
    this.textLength += text.length;
    this.emit({ type: "text", text });
  }

  reasoning(text: unknown): void {
    if (isText(text)) this.emit({ type: "reasoning", text });
  }

  refusal(text: unknown): void {
    if (isText(text)) this.emit({ type: "refusal", text });
  }

  /** Offsets count from the start of the answer's text. Without them, the citation stands where the text now ends. */
  cite(url: unknown, title: unknown, start = this.textLength, end = this.textLength): void {
    if (!isText(url)) return;
    const citation = {
      url,
      title: isText(title) ? title : url,
      start: start - this.textLength,
      end: end - this.textLength,
    };
    this.emit({ type: "citation", citation });
  }

  /** `key` is whatever the provider uses to tell its open calls apart. */
  openCall(key: unknown, name: unknown, id?: unknown): void {
    this.closeCall(key);
    const index = this.#callCount++;
    this.#open ??= new Map();
    this.#open.set(key, { index, undecided: "" });
    this.emit({ type: "call", index, id: isText(id) ? id : "", name: isText(name) ? name : "" });
  }

  openFreeformCall(key: unknown, name: unknown, id?: unknown): void {
    this.openCall(key, name, id);
    const index = this.#callCount - 1;
    this.#open?.set(key, { index, freeform: true });
    this.emit({ type: "arguments", index, text: '{"input":"' });
  }

  isOpen(key: unknown): boolean {
    return this.#open?.has(key) ?? false;
  }

  appendArguments(key: unknown, text: unknown): void {
    const call = this.#open?.get(key);
    if (!call || !isText(text)) return;
    const pending = call.freeform ? JSON.stringify(text).slice(1, -1) : (call.undecided ?? "") + text;
    // Cohere says "null" for no arguments.
    if (call.undecided !== undefined && "null".startsWith(pending.trim())) call.undecided = pending;
    else {
      call.undecided = undefined;
      this.emit({ type: "arguments", index: call.index, text: pending });
    }
  }

  closeCall(key: unknown): void {
    const call = this.#open?.get(key);
    if (!call) return;
    this.#open?.delete(key);
    const ending = call.freeform ? '"}' : call.undecided === undefined ? "" : "{}";
    if (ending) this.emit({ type: "arguments", index: call.index, text: ending });
    this.emit({ type: "call-end", index: call.index });
  }

  wholeCall(name: unknown, args: unknown, id?: unknown): void {
    const key = Symbol();
    this.openCall(key, name, id);
    this.appendArguments(key, argumentText(args));
    this.closeCall(key);
  }

  /** Agents act on "tool_calls" alone, and many providers say "stop" after their calls. */
  finish(reason: FinishReason): void {
    for (const key of this.#open?.keys() ?? []) this.closeCall(key);
    const natural = this.hasCalls ? "tool_calls" : "stop";
    this.emit({ type: "finish", reason: reason === "stop" || reason === "tool_calls" ? natural : reason });
  }
}

/** A choice may begin after the others have ended, so an answer that looked complete can be open again. */
export function progressOf(choices: { finished: boolean }[]): "open" | "complete" {
  return choices.length && choices.every((choice) => choice.finished) ? "complete" : "open";
}

export function isText(value: unknown): value is string {
  return typeof value === "string" && value !== "";
}

/** Providers give arguments as JSON text or as the value itself. */
export function argumentText(args: unknown): string {
  return typeof args === "string" ? args : args == null ? "" : stringifyExact(args);
}
