import { type JsonObject, nonEmpty } from "../../../providers/canonical/json.ts";
import { type CallPart, callsOf, type Message, type Part, textOf } from "../../../providers/canonical/messages.ts";
import { chatPart } from "../../../providers/openai-chat/messages.ts";
import type { ChatMessage } from "../../loop/hook-types.ts";
import { writeDetails } from "./details.ts";

/** A message in Chat's form, for hooks. `readMessages` gives it back with its marks and signatures. */
export function renderMessage(message: Message): ChatMessage {
  const { name, extra } = message;
  const common = { ...(extra?.format === "openai-chat" && extra.fields), content: renderContent(message.parts) };
  switch (message.role) {
    case "system":
      return { role: message.developer ? "developer" : "system", name, ...common };
    case "user":
      return { role: "user", name, ...common };
    case "tool":
      return { role: "tool", tool_call_id: message.callId, ...common };
    case "assistant": {
      const tool_calls = nonEmpty(callsOf(message.parts).map(renderCall));
      const reasoning_content = reasoningOf(message.parts);
      return {
        role: "assistant",
        name,
        ...common,
        content: common.content || null,
        tool_calls,
        reasoning_content,
        reasoning_details: writeDetails(message.parts),
      };
    }
  }
}

export function renderCall({ id, name, arguments: args }: CallPart) {
  return { id, type: "function" as const, function: { name, arguments: args } };
}

export function reasoningOf(parts: Part[]): string | undefined {
  return parts.map((part) => (part.type === "reasoning" ? part.text : "")).join("") || undefined;
}

function renderContent(parts: Part[]): string | JsonObject[] {
  const content = parts.filter((part) => part.type === "text" || part.type === "media");
  return content.length <= 1 && content.every((part) => part.type === "text" && !part.cache)
    ? textOf(content)
    : content.map((part) => chatPart(part));
}
