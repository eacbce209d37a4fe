import { badRequest } from "../canonical/errors.ts";
import { type JsonObject, nonEmpty } from "../canonical/json.ts";
import { type AssistantPart, argumentsOf, type ContentPart, type MediaPart, type Seal } from "../canonical/messages.ts";
import { REDACTED } from "../common/claude.ts";
import { bytesOf, cacheControl, markOf, type Turn } from "../common/wire.ts";

export function blocksOf(turn: Turn): JsonObject[] {
  if (turn.role === "user") return turn.parts.map(contentBlock);
  if (turn.role === "assistant") return turn.parts.map(assistantBlock).filter((block) => block !== undefined);

  return [
    {
      type: "tool_result",
      tool_use_id: turn.callId,
      content: nonEmpty(turn.parts.map(unmarkedBlock)),
      is_error: turn.isError || undefined,
      // A mark belongs on the result as a whole.
      cache_control: cacheControl(turn.parts.map(markOf).findLast(Boolean)),
    },
  ];
}

export function contentBlock(part: ContentPart): JsonObject {
  const block = unmarkedBlock(part);
  const mark = markOf(part);
  return mark ? { ...block, cache_control: cacheControl(mark) } : block;
}

function unmarkedBlock(part: ContentPart): JsonObject {
  if (part.type === "native") return part.value;
  if (part.type === "text") return { type: "text", text: part.text };
  const source = mediaSource(part);
  return part.kind === "image" ? { type: "image", source } : { type: "document", source, title: part.filename };
}

function mediaSource(part: MediaPart): JsonObject {
  if (part.source.type === "url") return { type: "url", url: part.source.url };
  const { mediaType, base64 } = bytesOf(part);
  if (part.kind === "image" || mediaType === "application/pdf")
    return { type: "base64", media_type: mediaType, data: base64 };
  if (!/^text\/|json$|xml$/.test(mediaType)) {
    throw badRequest(`Claude reads PDF and text files, not a file of type ${mediaType}.`, "messages");
  }
  return { type: "text", media_type: "text/plain", data: Buffer.from(base64, "base64").toString() };
}

function assistantBlock(part: AssistantPart): JsonObject | undefined {
  if (part.type === "reasoning") return part.seal && thinkingBlock(part.seal);
  if (part.type !== "call") return contentBlock(part);
  return {
    type: "tool_use",
    id: part.id,
    name: part.name,
    input: argumentsOf(part),
    cache_control: cacheControl(part.cache),
  };
}

function thinkingBlock({ tag, text, signature }: Seal): JsonObject {
  return tag === REDACTED
    ? { type: "redacted_thinking", data: signature }
    : { type: "thinking", thinking: text ?? "", signature };
}
