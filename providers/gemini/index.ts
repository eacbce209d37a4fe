import type { Adapter } from "../canonical/adapter.ts";
import { isObject, type JsonObject } from "../canonical/json.ts";
import { BASIC } from "../canonical/request.ts";
import { GeminiDecoder } from "./answer.ts";
import { embeddings } from "./embeddings.ts";
import { allowMixedTools, encode } from "./request.ts";

const GENERATION_FIELDS = ["topK", "topP", "temperature", "seed", "stopSequences", "thinkingConfig", "mediaResolution"];

export const gemini: Adapter = {
  framing: "sse",
  traits: {
    media: ["image", "file", "audio"],
    mediaByUrl: ["image", "file", "audio"],
    parameters: [...BASIC, "seed", "n"],
    maxStops: 5,
    toolNamePattern: "^[a-zA-Z_][\\w.-]{0,127}$",
    hostedTools: ["web_search", "code_interpreter"],
    opensWithAssistant: false,
  },
  harmless: {
    fields: ["safetySettings", ...GENERATION_FIELDS.map((name) => `generationConfig.${name}`)],
    tools: /^(googleSearch|google_search|codeExecution|code_execution|urlContext|url_context)$/,
  },
  respell,
  encode,
  finish: allowMixedTools,
  decoder: (emit, endpoint, choices) => new GeminiDecoder(emit, endpoint, choices),
  embeddings,
};

/** Gemini takes snake_case too, which would slip past the merge and past the pinned output limit. */
function respell(fields: JsonObject): JsonObject {
  const entries = Object.entries(fields).map(([key, value]) => {
    const name = key.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
    return [name, name.endsWith("Config") && isObject(value) ? respell(value) : value];
  });
  return Object.fromEntries(entries);
}
