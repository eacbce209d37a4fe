import { badRequest } from "../../../providers/canonical/errors.ts";
import type {
  AssistantPart,
  CallPart,
  ContentPart,
  Marked,
  Message,
  Part,
} from "../../../providers/canonical/messages.ts";
import { freeformArguments } from "../../../providers/canonical/request.ts";
import { weave } from "../../../providers/canonical/weave.ts";
import { cacheMarkOf, extraOf, fieldsOf, filePart, mediaSource } from "../common.ts";
import { type SealReader, sealReader } from "../seal-token.ts";
import { readDetails } from "./details.ts";
import { contentPart, toolCall, type WireCall, type WireMessage, type WirePart } from "./schema.ts";

const FORMAT = "openai-chat";
const KNOWN_IN_PART = fieldsOf(contentPart);
const KNOWN_IN_CALL = fieldsOf(toolCall, "index");
const KNOWN_IN_MESSAGE = new Set([
  ...["role", "content", "name", "cache_control", "tool_call_id", "tool_calls", "function_call", "refusal"],
  ...["reasoning_content", "reasoning_details", "reasoning"],
  // What SDKs and other gateways add to an answer, and clients then send back with it.
  ...["annotations", "parsed", "provider_specific_fields", "executed_tools", "images"],
]);

/** Calls made through `function_call` have no ids, so each result answers the call before it. */
const LEGACY_ID = "function_call";

export function readMessages(messages: WireMessage[]): Message[] {
  const readSeal = sealReader();
  return messages.map((wire, index) => {
    const message = readMessage(wire, index, readSeal);
    message.name = wire.name ?? undefined;
    message.extra = extraOf(wire, KNOWN_IN_MESSAGE, FORMAT);
    // A mark on a message stands for one on its last part.
    const last: Part | undefined = message.parts.at(-1);
    if (wire.cache_control && last) (last as Marked).cache = cacheMarkOf(wire.cache_control);
    return message;
  });
}

function readMessage(wire: WireMessage, index: number, readSeal: SealReader): Message {
  const parts = readContent(wire.content, index);
  switch (wire.role) {
    case "user":
      return { role: "user", parts };
    case "tool":
      return { role: "tool", callId: wire.tool_call_id, parts };
    case "function":
      return { role: "tool", callId: LEGACY_ID, parts };
    case "assistant":
      return { role: "assistant", parts: assistantParts(wire, parts, index, readSeal) };
    default:
      if (parts.every((part) => part.type === "text"))
        return { role: "system", parts, developer: wire.role === "developer" };
      throw badRequest(
        `A ${wire.role} message holds text only: send an image or file as the user's.`,
        `messages[${index}].content`,
      );
  }
}

function assistantParts(
  wire: Extract<WireMessage, { role: "assistant" }>,
  content: ContentPart[],
  index: number,
  readSeal: SealReader,
) {
  const parts: AssistantPart[] = wire.reasoning_content ? [{ type: "reasoning", text: wire.reasoning_content }] : [];
  for (const part of content) {
    if (part.type === "media")
      throw badRequest("An assistant message cannot hold an image or file.", `messages[${index}].content`);
    parts.push(part);
  }
  if (wire.refusal && !content.length) parts.push({ type: "text", text: wire.refusal });
  for (const call of wire.tool_calls ?? []) parts.push(readCall(call));
  if (wire.function_call) parts.push(readCall({ id: LEGACY_ID, function: wire.function_call }));
  const placed = wire.reasoning_details && readDetails(wire.reasoning_details, readSeal);
  return placed?.length ? weave(parts, placed) : parts;
}

function readCall(call: WireCall): CallPart {
  return {
    type: "call",
    id: call.id,
    name: (call.function ?? call.custom)?.name ?? "",
    arguments: call.function ? (call.function.arguments ?? "") : freeformArguments(call.custom?.input ?? ""),
    cache: cacheMarkOf(call.cache_control),
    extra: extraOf(call, KNOWN_IN_CALL, FORMAT),
  };
}

function readContent(content: WireMessage["content"], index: number): ContentPart[] {
  if (typeof content === "string") return [{ type: "text", text: content }];
  return (content ?? []).map((wire, position) => {
    const part = readPart(wire, `messages[${index}].content[${position}]`);
    if (part.type === "native") return part;
    return { ...part, cache: cacheMarkOf(wire.cache_control), extra: extraOf(wire, KNOWN_IN_PART, FORMAT) };
  });
}

function readPart(wire: WirePart, param: string): ContentPart {
  const { type, image_url: image, input_audio: audio, file } = wire;
  if (type === "text" || type === "refusal") return { type: "text", text: wire[type] ?? "" };
  if (type === "image_url" && image !== undefined) {
    const { url, detail } = typeof image === "string" ? { url: image, detail: undefined } : image;
    return { type: "media", kind: "image", source: mediaSource(url, param), detail: detail ?? undefined };
  }
  if (type === "input_audio" && audio) {
    return { type: "media", kind: "audio", source: mediaSource(audio.data, param, `audio/${audio.format}`) };
  }
  if (type !== "file" || !file) return { type: "native", format: FORMAT, value: wire };
  return filePart(file.file_data, file.file_id, file.filename, param);
}
