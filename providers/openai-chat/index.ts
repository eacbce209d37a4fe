import type { Adapter } from "../canonical/adapter.ts";
import { CHAT_PARAMETERS, EFFORTS } from "../canonical/request.ts";
import { HARMLESS_COMMON_FIELDS, openaiEmbeddings } from "../common/openai.ts";
import { ChatDecoder } from "./answer.ts";
import { encode } from "./request.ts";

export const openaiChat: Adapter = {
  framing: "sse",
  traits: {
    media: ["image", "file", "audio"],
    mediaByUrl: ["image"],
    parameters: CHAT_PARAMETERS,
    efforts: [...EFFORTS],
    thinkTags: true,
    strictTools: true,
    jsonNeedsWord: true,
    callIdPattern: "^[\\w.:-]{1,40}$",
    lateSystem: true,
    participantNames: true,
    blankText: true,
    cacheMarksOnTools: false,
  },
  harmless: {
    fields: [
      ...HARMLESS_COMMON_FIELDS,
      ...["logit_bias", "logprobs", "top_logprobs", "top_k", "min_p", "top_a", "repetition_penalty", "safe_prompt"],
      ...["modalities", "audio", "input_type"],
    ],
    tools: /^(web_search|browser_search|code_interpreter)$/,
  },
  encode,
  decoder: (emit, endpoint) => new ChatDecoder(emit, endpoint),
  embeddings: openaiEmbeddings,
};
