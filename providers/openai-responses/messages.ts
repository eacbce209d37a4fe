import type { FittedRequest } from "../canonical/adapter.ts";
import type { JsonObject } from "../canonical/json.ts";
import { type AssistantPart, type ContentPart, type Message, textOf } from "../canonical/messages.ts";
import { freeformInput, type Tool, unqualify } from "../canonical/request.ts";
import type { Traits } from "../canonical/traits.ts";
import { storedIdOf, urlOf } from "../common/wire.ts";

/** System text goes here too, and not in `instructions`, which JSON mode does not count as part of the prompt. */
export function encodeInput({ messages, tools }: FittedRequest, traits: Traits): JsonObject[] {
  const byName = new Map(tools.map((tool) => [tool.name, tool]));
  return messages.flatMap((message) => itemsOf(message, byName, traits));
}

function itemsOf(message: Message, tools: Map<string, Tool>, traits: Traits): JsonObject[] {
  if (message.role === "assistant") {
    // A reasoning item is refused unless another item of its turn follows.
    const end = message.parts.findLastIndex((part) => part.type !== "reasoning");
    return message.parts
      .slice(0, end + 1)
      .map((part) => assistantItem(part, tools))
      .filter((item) => item !== undefined);
  }
  if (message.role === "tool") {
    const type = tools.get(message.name ?? "")?.freeform ? "custom_tool_call_output" : "function_call_output";
    const plain = message.parts.every((part) => part.type === "text");
    return [
      { type, call_id: message.callId, output: plain ? textOf(message.parts, "\n") : message.parts.map(inputPart) },
    ];
  }
  // The result of a tool that the client runs under one of this API's own types is an item, not content.
  const [first] = message.parts;
  if (first?.type === "native" && first.retold !== undefined) return [first.value];
  const role = message.role === "system" && message.developer && traits.developerRole ? "developer" : message.role;
  return [{ ...message.extra?.fields, type: "message", role, content: message.parts.map(inputPart) }];
}

function inputPart(part: ContentPart): JsonObject {
  if (part.type === "native") return part.value;
  const extra = part.extra?.fields;
  if (part.type === "text") return { ...extra, type: "input_text", text: part.text };
  const [url, file_id] = [urlOf(part), storedIdOf(part)];
  if (part.kind === "image")
    return { ...extra, type: "input_image", image_url: url, file_id, detail: part.detail ?? "auto" };
  if (part.source.type !== "bytes") return { ...extra, type: "input_file", file_url: url, file_id };
  return { ...extra, type: "input_file", file_data: url, filename: part.filename ?? "document.pdf" };
}

function assistantItem(part: AssistantPart, tools: Map<string, Tool>): JsonObject | undefined {
  switch (part.type) {
    case "native":
      return part.value;
    case "text": {
      const content = [{ type: "output_text", text: part.text, annotations: [] }];
      return { ...part.extra?.fields, type: "message", role: "assistant", content };
    }
    case "reasoning": {
      const { seal } = part;
      const summary = seal?.text ? [{ type: "summary_text", text: seal.text }] : [];
      return seal && { type: "reasoning", id: seal.tag, summary, encrypted_content: seal.signature };
    }
    case "call": {
      const tool = tools.get(part.name);
      const common = { ...part.extra?.fields, call_id: part.id, ...unqualify(tool ?? part) };
      if (tool?.freeform) return { type: "custom_tool_call", ...common, input: freeformInput(part.arguments) };
      return { type: "function_call", ...common, arguments: part.arguments.trim() ? part.arguments : "{}" };
    }
  }
}
