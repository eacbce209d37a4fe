import type { Adapter } from "../canonical/adapter.ts";
import { BASIC, PENALTIES } from "../canonical/request.ts";
import { CohereDecoder } from "./answer.ts";
import { embeddings } from "./embeddings.ts";
import { encode } from "./request.ts";

export const cohere: Adapter = {
  framing: "sse",
  traits: {
    mediaByUrl: ["image"],
    parameters: [...BASIC, ...PENALTIES, "seed"],
    ranges: { temperature: [0, 1], top_p: [0.01, 0.99], presence_penalty: [0, 1], frequency_penalty: [0, 1] },
    maxStops: 5,
    namedToolChoice: false,
    toolNamePattern: "^[a-zA-Z_][\\w-]{0,63}$",
    jsonWithTools: false,
    lateSystem: true,
    prefill: "refused",
  },
  harmless: {
    fields: ["k", "p", "temperature", "seed", "safety_mode", "citation_options", "documents", "input_type", "truncate"],
  },
  encode,
  decoder: (emit) => new CohereDecoder(emit),
  embeddings,
};
