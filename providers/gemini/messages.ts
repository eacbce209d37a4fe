import { type JsonObject, nonEmpty } from "../canonical/json.ts";
import {
  type AssistantMessage,
  argumentsOf,
  type ContentPart,
  type MediaPart,
  type ToolMessage,
  textOf,
} from "../canonical/messages.ts";
import type { Traits } from "../canonical/traits.ts";
import { bytesOf, type Turn } from "../common/wire.ts";

/** The tag on the seal of a signature that belongs to the text. Any other belongs to the next call. */
export const ON_TEXT = "text";

/** Google's documented signature for a call that Gemini did not make. */
const STAND_IN = "skip_thought_signature_validator";

const TYPES_BY_EXTENSION: Record<string, string> = {
  png: "image/png",
  webp: "image/webp",
  gif: "image/gif",
  wav: "audio/wav",
};
const USUAL_TYPES = { image: "image/jpeg", file: "application/pdf", audio: "audio/mpeg" };

/** A turn's results share one content, and whatever the user adds comes in the next. */
export function encodeContents(turns: Turn[], traits: Traits): JsonObject[] {
  const contents: { role: string; parts: JsonObject[] }[] = [];
  for (const [index, turn] of turns.entries()) {
    const parts =
      turn.role === "assistant"
        ? modelParts(turn, traits)
        : turn.role === "tool"
          ? [response(turn)]
          : turn.parts.map(content);
    if (turns[index - 1]?.role === turn.role) for (const part of parts) contents.at(-1)?.parts.push(part);
    else contents.push({ role: turn.role === "assistant" ? "model" : "user", parts });
  }
  return contents;
}

function content(part: ContentPart): JsonObject {
  if (part.type === "native") return part.value;
  if (part.type === "text") return { text: part.text };
  if (part.source.type === "url")
    return { fileData: { fileUri: part.source.url, mimeType: guessType(part, part.source.url) } };
  const { mediaType, base64 } = bytesOf(part);
  return { inlineData: { mimeType: mediaType, data: base64 } };
}

/** Vertex wants a type with every link, and Koine does not fetch the link to find out. */
function guessType({ kind }: MediaPart, url: string): string {
  const extension = /\.(png|webp|gif|wav)(?:$|[?#])/i.exec(url)?.[1]?.toLowerCase();
  return TYPES_BY_EXTENSION[extension ?? ""] ?? USUAL_TYPES[kind];
}

/** The result stays a string: in an object, Gemini would read a `$ref` key as a link to a part. */
function response({ name, parts, isError }: ToolMessage): JsonObject {
  const text = textOf(parts, "\n");
  const media = nonEmpty(parts.filter((part) => part.type !== "text").map(content));
  return { functionResponse: { name, response: isError ? { error: text } : { output: text }, parts: media } };
}

function modelParts({ parts }: AssistantMessage, traits: Traits): JsonObject[] {
  const encoded: JsonObject[] = [];
  let forText: string | undefined;
  let forCall: string | undefined;
  let owed = traits.signedTurns === "stand-in" ? STAND_IN : undefined;
  for (const part of parts) {
    if (part.type === "call") {
      encoded.push({ functionCall: { name: part.name, args: argumentsOf(part) }, thoughtSignature: forCall ?? owed });
      forCall = owed = undefined;
    } else if (part.type !== "reasoning") encoded.push(content(part));
    else if (part.seal?.tag === ON_TEXT) forText = part.seal.signature;
    else forCall = part.seal?.signature;
  }
  const lastText = encoded.findLastIndex((part) => "text" in part);
  return forText && lastText >= 0
    ? encoded.with(lastText, { ...encoded[lastText], thoughtSignature: forText })
    : encoded;
}
