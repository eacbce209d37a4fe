import { extend } from "../canonical/json.ts";
import { type CallPart, type Message, type ToolMessage, textPart } from "../canonical/messages.ts";
import { standIn } from "../common/stand-in.ts";
import type { Fitting } from "./fitting.ts";

/**
 * Puts one result after each call, in the order of the calls and under the call's name, with ids that are legal and unique.
 * An id depends only on the history before it, so a conversation keeps its prefix as it grows.
 */
export function pairResults(messages: Message[], { endpoint, warn }: Fitting): Message[] {
  const { resultAt, claimed } = matchResults(messages);
  let legal: RegExp | undefined;
  const used = new Set<string>();
  const idFor = ({ id }: CallPart) => {
    legal ??= new RegExp(endpoint.traits.callIdPattern);
    const fitted = legal.test(id) && !used.has(id) ? id : standIn(`${used.size}:${id}`);
    used.add(fitted);
    return fitted;
  };

  const paired: Message[] = [];
  for (const message of messages) {
    if (message.role === "tool") {
      if (claimed.has(message)) continue;
      warn("messages", `The tool result "${message.callId}" has no call, so it was sent as user text.`);
      paired.push(asUserText(message));
    } else if (message.role === "assistant") {
      const results: ToolMessage[] = [];
      const parts = message.parts.map((part) => {
        if (part.type !== "call") return part;
        const id = idFor(part);
        const result = resultAt.get(part);
        if (!result) warn("messages", `The call "${part.id}" has no result, so a stand-in was sent.`);
        results.push(extend(result ?? MISSING_RESULT, { callId: id, name: part.name }));
        return id === part.id ? part : { ...part, id };
      });
      paired.push(results.length ? { ...message, parts } : message);
      for (const result of results) paired.push(result);
    } else paired.push(message);
  }
  return paired;
}

const MISSING_RESULT: ToolMessage = {
  role: "tool",
  callId: "",
  parts: [textPart("This call was not answered.")],
  isError: true,
};

/** Some providers reuse ids from turn to turn, so a result answers the latest message that has its id open. */
function matchResults(messages: Message[]) {
  const resultAt = new Map<CallPart, ToolMessage>();
  const claimed = new Set<ToolMessage>();
  const open = new Map<string, CallPart[]>();
  for (const message of messages) {
    if (message.role === "tool") {
      const call = open.get(message.callId)?.pop();
      if (!call) continue;
      resultAt.set(call, message);
      claimed.add(message);
    } else if (message.role === "assistant") {
      for (const part of message.parts.toReversed()) {
        if (part.type === "call" && !open.get(part.id)?.push(part)) open.set(part.id, [part]);
      }
    }
  }
  return { resultAt, claimed };
}

/** For a provider that takes no tool blocks unless tools are on offer. */
export function retellToolUse(messages: Message[]): Message[] {
  return messages.map((message) => {
    if (message.role === "tool") return asUserText(message);
    if (message.role !== "assistant") return message;
    const retell = (call: CallPart) => ({
      ...textPart(`[Called ${call.name} with ${call.arguments || "{}"}]`),
      cache: call.cache,
    });
    return { ...message, parts: message.parts.map((part) => (part.type === "call" ? retell(part) : part)) };
  });
}

function asUserText({ name, callId, parts }: ToolMessage): Message {
  return { role: "user", parts: [textPart(`[Result of ${name ?? callId}]`), ...parts] };
}
