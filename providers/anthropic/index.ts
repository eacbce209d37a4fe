import type { Adapter } from "../canonical/adapter.ts";
import { BASIC } from "../canonical/request.ts";
import { AnthropicDecoder } from "./answer.ts";
import { encode } from "./request.ts";

export const anthropic: Adapter = {
  framing: "sse",
  traits: {
    mediaByUrl: ["image", "file"],
    mediaInResults: ["image", "file"],
    parameters: [...BASIC, "parallel_tool_calls", "user"],
    ranges: { temperature: [0, 1] },
    hostedTools: ["web_search", "code_interpreter"],
    jsonObject: false,
    cacheMarks: 4,
    ownCallIds: true,
    needsMaxTokens: true,
  },
  harmless: {
    fields: ["top_k", "temperature", "top_p", "stop_sequences", "thinking", "output_config.effort", "metadata"],
    tools: /^(web_search|web_fetch|code_execution)_\d{8}$/,
  },
  encode,
  decoder: (emit, endpoint) => new AnthropicDecoder(emit, endpoint),
};
