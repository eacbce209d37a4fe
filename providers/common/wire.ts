import type { JsonObject } from "../canonical/json.ts";
import type { CacheMark, MediaPart, Message, Part, SystemMessage, TextPart } from "../canonical/messages.ts";
import type { Tool } from "../canonical/request.ts";

export const NO_ARGUMENTS: JsonObject = { type: "object", properties: {} };

/** A model id as one segment of a URL path. */
export function pathSegment(id: string): string {
  return encodeURIComponent(id);
}

/** Media as a link or a data: URL. */
export function urlOf({ source }: MediaPart): string | undefined {
  if (source.type === "stored") return undefined;
  return source.type === "url" ? source.url : `data:${source.mediaType};base64,${source.base64}`;
}

export function storedIdOf({ source }: MediaPart): string | undefined {
  return source.type === "stored" ? source.id : undefined;
}

/** For formats that are only ever given media as bytes: their traits list nothing under `mediaByUrl`. */
export function bytesOf({ source }: MediaPart): { mediaType: string; base64: string } {
  if (source.type !== "bytes") throw new Error(`This format has no way to send media by ${source.type}`);
  return source;
}

export function markOf(part: Part): CacheMark | undefined {
  return part.type === "reasoning" || part.type === "native" ? undefined : part.cache;
}

export function cacheControl(mark: CacheMark | undefined): JsonObject | undefined {
  return mark && { type: "ephemeral", ttl: mark.ttl };
}

/** OpenAI's shape of a tool, which Cohere and Ollama share. */
export function functionTool({ name, description, schema }: Tool) {
  return { type: "function", function: { name, description, parameters: schema ?? NO_ARGUMENTS } };
}

export type Turn = Exclude<Message, SystemMessage>;

/** For formats that keep the system prompt apart. History repair has left system messages only at the start. */
export function splitSystem(messages: Message[]) {
  const system: TextPart[] = [];
  const turns: Turn[] = [];
  for (const message of messages) {
    if (message.role !== "system") turns.push(message);
    else for (const part of message.parts) system.push(part);
  }
  return { system, turns };
}

/** Two roles that alternate: neighbours of one side become one message, and results count as the user's. */
export function alternate(turns: Turn[], blocksOf: (turn: Turn) => JsonObject[]) {
  const messages: { role: "user" | "assistant"; content: JsonObject[] }[] = [];
  for (const turn of turns) {
    const role = turn.role === "assistant" ? "assistant" : "user";
    const last = messages.at(-1);
    const content = blocksOf(turn);
    if (last?.role === role) for (const block of content) last.content.push(block);
    else if (content.length) messages.push({ role, content });
  }
  return messages;
}

export function freeformNames(tools: Tool[]): Set<string> {
  return new Set(tools.filter((tool) => tool.freeform).map(({ name }) => name));
}
