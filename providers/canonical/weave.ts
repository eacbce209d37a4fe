import type { AssistantPart, NativePart, ReasoningPart } from "./messages.ts";

/** A part that clients do not echo, and where it stood: after how much text and how many calls. */
export interface Placed {
  text: number;
  calls: number;
  part: ReasoningPart | NativePart;
}

/** What a provider wants back of a message, beyond its text and its calls. */
export function unweave(parts: AssistantPart[]): Placed[] {
  const placed: Placed[] = [];
  let text = 0;
  let calls = 0;
  for (const part of parts) {
    if (part.type === "text") text += part.text.length;
    else if (part.type === "call") calls++;
    else if (part.type === "native") placed.push({ text, calls, part });
    else if (part.seal) placed.push({ text, calls, part: { ...part, text: "" } });
  }
  return placed;
}

/** Puts those parts back among a client's copy of the text and the calls, in place of whatever it echoed of them. */
export function weave(echoed: AssistantPart[], placed: Placed[]): AssistantPart[] {
  const parts: AssistantPart[] = [];
  let next = 0;
  let text = 0;
  let calls = 0;
  const due = (textSoFar: number) => {
    const one = placed[next];
    return one && one.calls <= calls && one.text <= textSoFar ? one : undefined;
  };
  const restoreUpTo = (textSoFar: number) => {
    for (let one = due(textSoFar); one; next++, one = due(textSoFar)) parts.push(one.part);
  };

  for (const part of echoed) {
    if (part.type === "call") {
      restoreUpTo(Infinity);
      parts.push(part);
      calls++;
    } else if (part.type === "text") {
      for (let rest = part.text; rest; ) {
        restoreUpTo(text);
        const length = (due(text + rest.length)?.text ?? text + rest.length) - text;
        parts.push(length < rest.length ? { type: "text", text: rest.slice(0, length) } : { ...part, text: rest });
        rest = rest.slice(length);
        text += length;
      }
    }
  }
  return [...parts, ...placed.slice(next).map(({ part }) => part)];
}
