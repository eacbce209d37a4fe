import type { Adapter } from "../canonical/adapter.ts";
import { EFFORTS } from "../canonical/request.ts";
import { HARMLESS_COMMON_FIELDS, openaiEmbeddings } from "../common/openai.ts";
import { ResponsesDecoder } from "./answer.ts";
import { encode } from "./request.ts";

export const openaiResponses: Adapter = {
  framing: "sse",
  traits: {
    mediaByUrl: ["image", "file"],
    mediaInResults: ["image", "file"],
    parameters: ["max_tokens", "temperature", "top_p", "parallel_tool_calls", "user", "prompt_cache_key", "verbosity"],
    minOutput: 16,
    efforts: [...EFFORTS],
    strictTools: true,
    freeformTools: true,
    toolNamespaces: true,
    hostedTools: ["web_search", "code_interpreter"],
    jsonNeedsWord: true,
    callIdPattern: "^.{1,64}$",
    lateSystem: true,
    developerRole: true,
    blankText: true,
  },
  harmless: {
    fields: [
      ...HARMLESS_COMMON_FIELDS,
      "top_logprobs",
      "truncation",
      "max_tool_calls",
      "tool_choice",
      "reasoning.context",
    ],
    tools: /^(web_search|x_search|code_interpreter|tool_search|local_shell|apply_patch)/,
  },
  encode,
  decoder: (emit, endpoint) => new ResponsesDecoder(emit, endpoint),
  embeddings: openaiEmbeddings,
};
