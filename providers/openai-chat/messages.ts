import type { FittedRequest } from "../canonical/adapter.ts";
import { type JsonObject, nonEmpty } from "../canonical/json.ts";
import {
  type AssistantMessage,
  type CallPart,
  type ContentPart,
  callsOf,
  type MediaPart,
  type Message,
  textOf,
} from "../canonical/messages.ts";
import { freeformInput } from "../canonical/request.ts";
import type { Traits } from "../canonical/traits.ts";
import { bytesOf, cacheControl, freeformNames, storedIdOf, urlOf } from "../common/wire.ts";
import { DETAILS, ON_CALL, unsealDetails } from "./seals.ts";

interface Context {
  traits: Traits;
  thinks: boolean;
  /** The names of the tools that take free text. */
  freeform: Set<string>;
}

export function encodeMessages(request: FittedRequest, traits: Traits): JsonObject[] {
  const context = { traits, thinks: request.thinks, freeform: freeformNames(request.tools) };
  const messages = request.messages.map((message) => {
    const wire = encodeMessage(message, context);
    if (message.name && message.role !== "tool" && traits.participantNames) wire.name = message.name;
    return message.extra ? { ...message.extra.fields, ...wire } : wire;
  });
  const last = messages.at(-1);
  if (last?.role === "assistant" && traits.prefill === "flagged") last.prefix = true;
  return messages;
}

function encodeMessage(message: Message, context: Context): JsonObject {
  const { traits } = context;
  switch (message.role) {
    case "system":
      return {
        role: message.developer && traits.developerRole ? "developer" : "system",
        content: content(message.parts, traits, "\n"),
      };
    case "user":
      return { role: "user", content: content(message.parts, traits) };
    case "tool":
      return { role: "tool", tool_call_id: message.callId, content: content(message.parts, traits, "\n") };
    case "assistant":
      return encodeAssistant(message, context);
  }
}

/** A string where that loses nothing: it is the one form that every vendor takes in every role. */
function content(parts: ContentPart[], traits: Traits, separator?: string): string | JsonObject[] {
  const plain = parts.every((part) => part.type === "text" && !part.cache && !part.extra);
  if (plain && (parts.length <= 1 || separator !== undefined)) return textOf(parts, separator);
  return parts.map((part) => chatPart(part, traits.filePart));
}

export function chatPart(part: ContentPart, filePart: Traits["filePart"] = "file"): JsonObject {
  if (part.type === "native") return part.value;
  const wire = part.type === "text" ? { type: "text", text: part.text } : encodeMedia(part, filePart);
  return { ...part.extra?.fields, ...wire, cache_control: cacheControl(part.cache) };
}

function encodeMedia(part: MediaPart, filePart: Traits["filePart"]): JsonObject {
  const url = urlOf(part);
  if (part.kind === "image" && url) return { type: "image_url", image_url: { url, detail: part.detail } };
  if (part.kind === "audio") {
    const { base64, mediaType } = bytesOf(part);
    return {
      type: "input_audio",
      input_audio: { data: base64, format: mediaType.replace("audio/", "").replace("mpeg", "mp3") },
    };
  }
  if (filePart === "document_url") return { type: "document_url", document_url: url, document_name: part.filename };
  const filename = part.filename ?? (url && "document.pdf");
  return { type: "file", file: { filename, file_data: url, file_id: storedIdOf(part) } };
}

function encodeAssistant({ parts }: AssistantMessage, { traits, thinks, freeform }: Context): JsonObject {
  const said: ContentPart[] = [];
  const calls: JsonObject[] = [];
  let reasoning: string | undefined;
  let details: JsonObject[] | undefined;
  let signature: string | undefined;
  for (const part of parts) {
    if (part.type === "call") {
      calls.push(encodeCall(part, signature, freeform.has(part.name)));
      signature = undefined;
    } else if (part.type !== "reasoning") said.push(part);
    else if (part.seal?.tag === ON_CALL) signature = part.seal.signature;
    else if (part.seal?.tag === DETAILS)
      details = unsealDetails(
        part.seal,
        callsOf(parts).map(({ id }) => id),
      );
    else reasoning = (reasoning ?? "") + (part.seal?.text ?? part.text);
  }
  if (calls.length && thinks && traits.signedTurns === "stand-in") reasoning ??= "";
  return {
    role: "assistant",
    content: said.length || !calls.length ? content(said, traits, "") : null,
    tool_calls: nonEmpty(calls),
    reasoning_content: reasoning,
    ...(details && { reasoning_details: details }),
  };
}

function encodeCall(
  { id, name, arguments: args, extra }: CallPart,
  signature: string | undefined,
  isFreeform: boolean,
) {
  const call = isFreeform
    ? { id, type: "custom", custom: { name, input: freeformInput(args) } }
    : { id, type: "function", function: { name, arguments: args.trim() ? args : "{}" } };
  return {
    ...extra?.fields,
    ...call,
    ...(signature && { extra_content: { google: { thought_signature: signature } } }),
  };
}
