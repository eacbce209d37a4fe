import { anthropic } from "./anthropic/index.ts";
import { bedrock } from "./bedrock/index.ts";
import type { Adapter } from "./canonical/adapter.ts";
import type { Format } from "./canonical/messages.ts";
import { cohere } from "./cohere/index.ts";
import { gemini } from "./gemini/index.ts";
import { ollama } from "./ollama/index.ts";
import { openaiChat } from "./openai-chat/index.ts";
import { openaiResponses } from "./openai-responses/index.ts";

export const ADAPTERS: Record<Format, Adapter> = {
  "openai-chat": openaiChat,
  "openai-responses": openaiResponses,
  anthropic,
  gemini,
  bedrock,
  cohere,
  ollama,
};
