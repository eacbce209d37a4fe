import { type Message, textOf, textPart, userMessage } from "../../providers/canonical/messages.ts";
import { estimateMessages, estimateText } from "../catalog/tokens.ts";
import { cutShort } from "./tools/tool.ts";

/** A result that is shorter than this is not what overfills a window. */
const MIN_RESULT_TOKENS = 500;

/** Where the recent messages begin: never between a call and its result. 0 if nothing stands before them. */
export function cutPoint(messages: Message[], keepTokens: number): number {
  const opening = messages.findIndex(({ role }) => role !== "system");
  let cut = 0;
  let kept = 0;
  for (let index = messages.length - 1; opening >= 0 && index > opening; index--) {
    kept += estimateMessages(messages.slice(index, index + 1));
    if (cut && kept > keepTokens) break;
    if (messages[index]?.role === "user" || messages[index]?.role === "assistant") cut = index;
  }
  return cut;
}

/** Puts a note in place of the messages before `cut`. Instructions are never summarized away. */
export function withNote(messages: Message[], cut: number, note: string): Message[] {
  return [...messages.slice(0, cut).filter(({ role }) => role === "system"), userMessage(note), ...messages.slice(cut)];
}

/** Cuts the long tool results down to equal shares of `tokens`. Undefined if none is that long. */
export function withShortResults(messages: Message[], tokens: number): Message[] | undefined {
  const share = Math.max(MIN_RESULT_TOKENS, tokens / messages.filter(({ role }) => role === "tool").length);
  const isLong = ({ role, parts }: Message) => role === "tool" && estimateText(textOf(parts)) > share;
  if (!messages.some(isLong)) return undefined;
  return messages.map((message) => {
    if (!isLong(message)) return message;
    const text = textOf(message.parts);
    return { ...message, parts: [textPart(cutShort(text, Math.floor((text.length * share) / estimateText(text))))] };
  });
}
