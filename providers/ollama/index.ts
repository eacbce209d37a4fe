import type { Adapter } from "../canonical/adapter.ts";
import { BASIC, PENALTIES } from "../canonical/request.ts";
import { OllamaDecoder } from "./answer.ts";
import { embeddings } from "./embeddings.ts";
import { encode } from "./request.ts";

const OPTIONS = ["top_k", "min_p", "typical_p", "repeat_penalty", "repeat_last_n", "temperature", "top_p", "seed"];

export const ollama: Adapter = {
  framing: "ndjson",
  traits: {
    media: ["image"],
    parameters: [...BASIC, ...PENALTIES, "seed"],
    thinking: "switch",
    thinkTags: true,
    forcedTool: "never",
    toolChoiceNone: false,
    jsonWithTools: false,
    lateSystem: true,
    blankText: true,
  },
  harmless: { fields: ["think", "truncate", ...OPTIONS.map((name) => `options.${name}`)] },
  encode,
  decoder: (emit) => new OllamaDecoder(emit),
  embeddings,
};
