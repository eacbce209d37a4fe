import type { Emit } from "../canonical/events.ts";
import { isObject, parseExact, stringifyExact } from "../canonical/json.ts";
import { WRAPPER_KEY } from "../fit/schema.ts";

/** Shows the arguments of the answer tool as the text, and hides that there was a call. */
export function textFromTool(tool: string, emit: Emit): Emit {
  let preamble = "";
  let answerIndex: number | undefined;
  const shownIndex = new Map<number, number>();

  return (event) => {
    switch (event.type) {
      case "text":
        preamble += event.text;
        return;
      case "call":
        if (event.name !== tool) {
          shownIndex.set(event.index, shownIndex.size);
          return emit({ ...event, index: shownIndex.size - 1 });
        }
        answerIndex ??= event.index;
        // Words around the answer would spoil the JSON.
        if (preamble) emit({ type: "reasoning", text: preamble });
        preamble = "";
        return;
      case "arguments":
      case "call-end": {
        const index = shownIndex.get(event.index);
        if (index !== undefined) emit({ ...event, index });
        else if (event.type === "arguments" && event.index === answerIndex) emit({ type: "text", text: event.text });
        return;
      }
      case "finish":
        if (preamble) emit({ type: answerIndex === undefined ? "text" : "reasoning", text: preamble });
        return emit(event.reason === "tool_calls" && !shownIndex.size ? { ...event, reason: "stop" } : event);
      default:
        emit(event);
    }
  };
}

/** Holds the text back and emits `rewrite` of it at the end, unless its first character shows that there is no need. */
function rewriting(opening: RegExp, rewrite: (text: string) => string, emit: Emit): Emit {
  let held = "";
  let verdict: "hold" | "pass" | undefined;
  return (event) => {
    if (verdict === "pass") return emit(event);
    if (event.type !== "text") {
      if (event.type === "finish" && held) emit({ type: "text", text: rewrite(held) });
      return emit(event);
    }
    held += event.text;
    if (!verdict && event.text.trim()) verdict = opening.test(event.text.trimStart()) ? "hold" : "pass";
    if (verdict === "pass") emit({ type: "text", text: held });
  };
}

export function stripCodeFence(emit: Emit): Emit {
  const unfence = (text: string) => /^```\w*(.*)```$/s.exec(text.trim())?.[1]?.trim() ?? text;
  return rewriting(/^`/, unfence, emit);
}

export function unwrapRoot(emit: Emit): Emit {
  const unwrap = (text: string) => {
    const wrapper = parseExact(text);
    return isObject(wrapper) && WRAPPER_KEY in wrapper ? stringifyExact(wrapper[WRAPPER_KEY]) : text;
  };
  return rewriting(/^\{/, unwrap, emit);
}
