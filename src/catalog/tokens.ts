import type { Message, Part } from "../../providers/canonical/messages.ts";
import type { ModelRequest } from "../../providers/canonical/request.ts";

// Counting bytes and not characters keeps the estimate near the truth for scripts other than Latin.
const BYTES_PER_TOKEN = 4;
const MESSAGE_OVERHEAD = 4;
const IMAGE_TOKENS = 1200;
/** Of a PDF or a recording, whose pages or length Koine does not look at. */
const BASE64_PER_TOKEN = 50;

export function estimateText(text: string): number {
  return Math.ceil(Buffer.byteLength(text) / BYTES_PER_TOKEN);
}

export function estimateParts(parts: readonly Part[]): number {
  return parts.reduce((sum, part) => sum + estimatePart(part), 0);
}

function estimatePart(part: Part): number {
  switch (part.type) {
    case "text":
    case "reasoning":
      return estimateText(part.text);
    case "call":
      return estimateText(part.name) + estimateText(part.arguments);
    case "native":
      return estimateText(JSON.stringify(part.value));
    case "media": {
      const size = part.kind !== "image" && part.source.type === "bytes" ? part.source.base64.length : 0;
      return Math.max(IMAGE_TOKENS, Math.ceil(size / BASE64_PER_TOKEN));
    }
  }
}

export function estimateMessages(messages: readonly Message[]): number {
  return messages.reduce((sum, { parts }) => sum + MESSAGE_OVERHEAD + estimateParts(parts), 0);
}

export function estimateRequest({ messages, tools, output }: ModelRequest): number {
  const definitions = tools.length || output ? estimateText(JSON.stringify([tools, output])) : 0;
  return estimateMessages(messages) + definitions;
}

export function estimateInputs(inputs: string[] | number[][]): number {
  let tokens = 0;
  for (const input of inputs) tokens += typeof input === "string" ? estimateText(input) : input.length;
  return tokens;
}
