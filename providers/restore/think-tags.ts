import type { Emit } from "../canonical/events.ts";

const OPEN = "<think>";
const CLOSE = "</think>";

/** Turns a `<think>…</think>` that opens the text into reasoning, however the deltas cut the tags. */
export function splitThinkTags(emit: Emit): Emit {
  let state: "opening" | "thinking" | "after" | "text" = "opening";
  let held = "";

  function release(length = held.length): void {
    if (length) emit({ type: state === "thinking" ? "reasoning" : "text", text: held.slice(0, length) });
    held = held.slice(length);
  }

  function advance(): void {
    if (state === "opening") {
      const start = held.trimStart();
      if (start.startsWith(OPEN)) [state, held] = ["thinking", start.slice(OPEN.length)];
      else if (!OPEN.startsWith(start)) state = "text";
    }
    if (state === "thinking") {
      const end = held.indexOf(CLOSE);
      release(end < 0 ? held.length - partialTagLength(held) : end);
      if (end >= 0) [state, held] = ["after", held.slice(CLOSE.length)];
    }
    if (state === "after") {
      held = held.trimStart();
      if (held) state = "text";
    }
    if (state === "text") release();
  }

  return (event) => {
    if (state === "text") return emit(event);
    if (event.type === "text") {
      held += event.text;
      return advance();
    }
    if (event.type === "finish" || event.type === "call") release();
    emit(event);
  };
}

/** How much of the end of the text could be the start of the closing tag. */
function partialTagLength(text: string): number {
  const start = text.lastIndexOf("<");
  return start >= 0 && CLOSE.startsWith(text.slice(start)) ? text.length - start : 0;
}
