import { badRequest } from "../canonical/errors.ts";
import type { JsonObject } from "../canonical/json.ts";
import { argumentsOf, type CacheMark, type MediaPart, type Part, type Seal } from "../canonical/messages.ts";
import { REDACTED } from "../common/claude.ts";
import { alternate, bytesOf, markOf, type Turn } from "../common/wire.ts";

const DOCUMENT_FORMATS = new Map([
  ["application/pdf", "pdf"],
  ["text/csv", "csv"],
  ["text/html", "html"],
  ["text/markdown", "md"],
  ["application/json", "txt"],
  ["application/msword", "doc"],
  ["application/vnd.ms-excel", "xls"],
  ["application/vnd.openxmlformats-officedocument.wordprocessingml.document", "docx"],
  ["application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "xlsx"],
]);

export function withCachePoint(block: JsonObject, mark: CacheMark | undefined): JsonObject[] {
  return mark ? [block, { cachePoint: { type: "default", ttl: mark.ttl } }] : [block];
}

export function encodeMessages(turns: Turn[]): JsonObject[] {
  const documentNames = new Set<string>();
  const messages = alternate(turns, (turn) => {
    if (turn.role !== "tool")
      return turn.parts.flatMap((part) => withCachePoint(block(part, documentNames), markOf(part)));
    const content = turn.parts.map((part) => block(part, documentNames));
    const toolResult = { toolUseId: turn.callId, content: content.length ? content : [{ text: "" }] };
    return withCachePoint({ toolResult }, turn.parts.map(markOf).findLast(Boolean));
  });
  return messages.map(withTextBesideDocuments);
}

function withTextBesideDocuments(message: { role: string; content: JsonObject[] }): JsonObject {
  const has = (kind: string) => message.content.some((inner) => kind in inner);
  return has("document") && !has("text")
    ? { ...message, content: [...message.content, { text: "See the document." }] }
    : message;
}

function block(part: Part, documentNames: Set<string>): JsonObject {
  switch (part.type) {
    case "text":
      return { text: part.text };
    case "media":
      return media(part, documentNames);
    case "call":
      return { toolUse: { toolUseId: part.id, name: part.name, input: argumentsOf(part) } };
    case "reasoning":
      return { reasoningContent: part.seal ? sealed(part.seal) : { reasoningText: { text: part.text } } };
    case "native":
      return part.value;
  }
}

function sealed({ tag, text = "", signature }: Seal): JsonObject {
  return tag === REDACTED ? { redactedContent: signature } : { reasoningText: { text, signature } };
}

function media(part: MediaPart, documentNames: Set<string>): JsonObject {
  const { mediaType, base64 } = bytesOf(part);
  const source = { bytes: base64 };
  if (part.kind !== "file") return { [part.kind]: { format: mediaType.split("/")[1], source } };
  const format = DOCUMENT_FORMATS.get(mediaType) ?? (mediaType.startsWith("text/") && "txt");
  if (!format) throw badRequest(`Bedrock does not read a file of type ${mediaType}.`, "messages");
  return { document: { format, name: documentName(part.filename, documentNames), source } };
}

/** Unique in the request, and of letters, digits, single spaces and `-()[]`. */
function documentName(filename: string | undefined, taken: Set<string>): string {
  const base =
    (filename ?? "")
      .replace(/[^a-zA-Z0-9()[\]-]+/g, " ")
      .slice(0, 150)
      .trim() || "document";
  let name = base;
  for (let copy = taken.size + 1; taken.has(name); copy++) name = `${base} (${copy})`;
  taken.add(name);
  return name;
}
