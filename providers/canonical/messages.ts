import { isObject, type JsonObject, nestsTooDeep, parseExact } from "./json.ts";

export const FORMATS = [
  "openai-chat",
  "openai-responses",
  "anthropic",
  "gemini",
  "bedrock",
  "cohere",
  "ollama",
] as const;
export type Format = (typeof FORMATS)[number];

/** Fields that the canonical model does not know. They come out again wherever their format is spoken. */
export interface Extra {
  format: Format;
  fields: JsonObject;
}

/** "Cache the prompt up to here." */
export interface CacheMark {
  ttl?: string;
}

export interface Marked {
  cache?: CacheMark;
  extra?: Extra;
}

export interface TextPart extends Marked {
  type: "text";
  text: string;
}

export const MEDIA_KINDS = ["image", "file", "audio"] as const;
export type MediaKind = (typeof MEDIA_KINDS)[number];

export type MediaSource =
  { type: "bytes"; mediaType: string; base64: string } | { type: "url"; url: string } | { type: "stored"; id: string };

export interface MediaPart extends Marked {
  type: "media";
  kind: MediaKind;
  source: MediaSource;
  filename?: string;
  detail?: string;
}

/** What a provider wants back with its reasoning, unaltered. It is good only where it was issued. */
export interface Seal {
  /** The provider, format and model family that made it. */
  issuer: string;
  signature?: string;
  /** The reasoning as the provider wrote it. A client's echo is never trusted to match the signature. */
  text?: string;
  /** What else the issuing format needs in order to put it back: an item id, or the kind of block. */
  tag?: string;
}

export interface ReasoningPart {
  type: "reasoning";
  text: string;
  seal?: Seal;
}

export interface CallPart extends Marked {
  type: "call";
  id: string;
  name: string;
  /** JSON text, as the model wrote it. */
  arguments: string;
}

/** A whole block or item that only its own format understands, such as a search that the provider ran. */
export interface NativePart {
  type: "native";
  format: Format;
  value: JsonObject;
  /** Set when it comes straight from a provider, and not from a client. */
  issuer?: string;
  /** What to tell a model of another format instead. */
  retold?: string;
}

export type ContentPart = TextPart | MediaPart | NativePart;
export type AssistantPart = TextPart | ReasoningPart | CallPart | NativePart;
export type Part = ContentPart | AssistantPart;

interface Spoken {
  name?: string;
  extra?: Extra;
}

export interface SystemMessage extends Spoken {
  role: "system";
  parts: TextPart[];
  developer?: boolean;
}

export interface UserMessage extends Spoken {
  role: "user";
  parts: ContentPart[];
}

export interface AssistantMessage extends Spoken {
  role: "assistant";
  parts: AssistantPart[];
}

export interface ToolMessage extends Spoken {
  role: "tool";
  callId: string;
  parts: ContentPart[];
  isError?: boolean;
}

export type Message = SystemMessage | UserMessage | AssistantMessage | ToolMessage;

export function textPart(text: string): TextPart {
  return { type: "text", text };
}

export function userMessage(text: string): UserMessage {
  return { role: "user", parts: [textPart(text)] };
}

export function textOf(parts: readonly Part[], separator = ""): string {
  let text: string | undefined;
  for (const part of parts)
    if (part.type === "text") text = text === undefined ? part.text : text + separator + part.text;
  return text ?? "";
}

export function callsOf(parts: readonly Part[]): CallPart[] {
  return parts.filter((part) => part.type === "call");
}

export function sealsOf(parts: readonly Part[]): Seal[] {
  return parts.flatMap((part) => (part.type === "reasoning" && part.seal) || []);
}

/** A call's arguments, for formats that want an object. Text that is not one is kept inside one. */
export function argumentsOf(call: CallPart): JsonObject {
  if (!call.arguments.trim()) return {};
  const parsed = nestsTooDeep(call.arguments) ? undefined : parseExact(call.arguments);
  if (parsed === null) return {};
  return isObject(parsed) ? parsed : { invalid_arguments: call.arguments };
}
