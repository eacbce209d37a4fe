import {
  type AssistantMessage,
  type CacheMark,
  type ContentPart,
  type Message,
  type Part,
  textPart,
  type UserMessage,
  userMessage,
} from "../canonical/messages.ts";
import type { Traits } from "../canonical/traits.ts";
import { isMarkable } from "./cache.ts";
import type { Fitting } from "./fitting.ts";
import { opensSigned } from "./reasoning.ts";
import { pairResults, retellToolUse } from "./tool-history.ts";

/** Whatever one provider produced, and whatever a client made of it, becomes a history that this endpoint accepts. */
export function repairHistory(fitting: Fitting): void {
  const { request, endpoint } = fitting;
  const { traits } = endpoint;
  let messages = dropBlanks(request.messages, traits);
  if (messages.some(usesTools)) messages = pairResults(messages, fitting);
  if (traits.historyNeedsTools && !request.tools.length) messages = retellToolUse(messages);
  if (!traits.lateSystem) messages = demoteLateSystem(messages);
  messages = liftResultMedia(messages, traits);
  request.messages = closeEnd(bridgeGaps(messages, fitting), fitting);
}

function usesTools({ role, parts }: Message): boolean {
  return role === "tool" || parts.some((part) => part.type === "call");
}

function dropBlanks(messages: Message[], traits: Traits): Message[] {
  const kept: Message[] = [];
  for (const message of messages) {
    const parts = message.parts.some(isBlank) ? withoutBlanks(message.parts, traits.blankText) : message.parts;
    const says = parts.some((part) => part.type !== "reasoning") || (message.role === "assistant" && message.extra);
    if (says || message.role === "tool")
      kept.push(parts === message.parts ? message : ({ ...message, parts } as Message));
    // Dropping a user's turn would make the assistant's last words a prefill.
    else if (message.role === "user") kept.push({ ...message, parts: [textPart(traits.blankText ? "" : "(empty)")] });
  }
  return kept;
}

function isBlank(part: Part): boolean {
  return part.type === "text" && !/\S/.test(part.text);
}

function withoutBlanks(parts: Part[], takesWhiteSpace: boolean): Part[] {
  const kept: Part[] = [];
  let looseMark: CacheMark | undefined;
  for (const part of parts) {
    const last = kept.at(-1);
    if (part.type !== "text" || !isBlank(part) || (takesWhiteSpace && part.text)) kept.push(part);
    else if (last?.type === "text")
      kept[kept.length - 1] = { ...last, text: last.text + part.text, cache: part.cache ?? last.cache };
    else looseMark ??= part.cache;
  }
  // A cache mark outlives the blank that bore it.
  const end = kept.at(-1);
  return looseMark && end && isMarkable(end) ? kept.with(-1, { ...end, cache: end.cache ?? looseMark }) : kept;
}

/** As user text it stays in its place. Hoisting it would change the start of the prompt, and void the cache. */
function demoteLateSystem(messages: Message[]): Message[] {
  const opening = messages.findIndex(({ role }) => role !== "system");
  return messages.map((message, index) => {
    if (message.role !== "system" || opening < 0 || index < opening) return message;
    return {
      role: "user",
      parts: message.parts.map((part) => ({ ...part, text: `<system>\n${part.text}\n</system>` })),
    };
  });
}

/** Media that a result cannot hold follows the last result of its turn, as the user's. */
function liftResultMedia(messages: Message[], { mediaInResults }: Traits): Message[] {
  const mustMove = (part: ContentPart) =>
    part.type !== "text" && !(part.type === "media" && mediaInResults.includes(part.kind));
  const result: Message[] = [];
  let lifted: UserMessage | undefined;
  for (const [index, message] of messages.entries()) {
    if (message.role === "tool" && message.parts.some(mustMove)) {
      lifted ??= { role: "user", parts: [] };
      lifted.parts.push(textPart(`From the result of ${message.name}:`), ...message.parts.filter(mustMove));
      const rest = message.parts.filter((part) => !mustMove(part));
      result.push({ ...message, parts: rest.length ? rest : [textPart("The result follows in the next message.")] });
    } else result.push(message);
    if (lifted && messages[index + 1]?.role !== "tool") {
      result.push(lifted);
      lifted = undefined;
    }
  }
  return result;
}

function needsSignedOpening({ request, endpoint }: Fitting): boolean {
  return request.thinks && endpoint.traits.signedTurns === "opening";
}

/** Puts a filler turn wherever one role may not follow another. */
function bridgeGaps(messages: Message[], fitting: Fitting): Message[] {
  const { traits } = fitting.endpoint;
  const result: Message[] = [];
  let opening: AssistantMessage | undefined;
  for (const message of messages) {
    const before = result.at(-1)?.role ?? "system";
    if (message.role === "assistant") {
      if (before === "system" && !traits.opensWithAssistant) result.push(userMessage("Begin."));
      opening ??= message;
    } else if (message.role === "user") {
      // Beside results, a user's words would not end a turn that thinking cannot go on with.
      const mustEndTurn = !traits.userAfterResult || (needsSignedOpening(fitting) && !opensSigned(opening));
      if (before === "tool" && mustEndTurn)
        result.push({ role: "assistant", parts: [textPart("I have the results.")] });
      opening = undefined;
    }
    result.push(message);
  }
  return result;
}

function closeEnd(messages: Message[], fitting: Fitting): Message[] {
  const { traits, model } = fitting.endpoint;
  const last = messages.at(-1);
  if (!last || (last.role === "system" && !traits.lateSystem)) return [...messages, userMessage("Begin.")];
  // A turn that the provider paused among its own tools is handed back as it is.
  if (last.role !== "assistant" || last.parts.some((part) => part.type === "native" && part.issuer)) return messages;

  if (traits.prefill === "refused" || needsSignedOpening(fitting)) {
    fitting.warn("messages", `${model} cannot continue a final assistant message, so a user turn asks it to.`);
    return [...messages, userMessage("Continue from where you stopped.")];
  }
  const end = last.parts.at(-1);
  if (traits.prefill !== "trimmed" || end?.type !== "text") return messages;
  return messages.with(-1, { ...last, parts: last.parts.with(-1, { ...end, text: end.text.trimEnd() }) });
}
