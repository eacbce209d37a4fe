import type { Adapter } from "../canonical/adapter.ts";
import { BedrockDecoder } from "./answer.ts";
import { embeddings } from "./embeddings.ts";
import { encode } from "./request.ts";

export const bedrock: Adapter = {
  framing: "aws",
  traits: {
    ranges: { temperature: [0, 1] },
    toolChoiceNone: false,
    jsonSchema: false,
    jsonObject: false,
    ownCallIds: true,
    opensWithAssistant: false,
    historyNeedsTools: true,
    prefill: "trimmed",
  },
  harmless: {
    fields: [
      ...["inferenceConfig.temperature", "inferenceConfig.topP", "inferenceConfig.stopSequences"],
      ...["additionalModelRequestFields.top_k", "additionalModelRequestFields.inferenceConfig.topK"],
      ...["normalize", "input_type"],
    ],
    tools: /^systemTool$/,
  },
  toolsPath: ["toolConfig", "tools"],
  encode,
  decoder: (emit, endpoint) => new BedrockDecoder(emit, endpoint),
  embeddings,
};
