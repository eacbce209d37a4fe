import type { EmbeddingCodec } from "../canonical/adapter.ts";
import { count } from "../canonical/usage.ts";

export const embeddings: EmbeddingCodec = {
  batchSize: () => 2048,

  encode: ({ inputs, dimensions }, { model }) => ({
    path: "/api/embed",
    body: { input: inputs, dimensions },
    pinned: { model },
  }),

  decode(body) {
    const { embeddings = [], prompt_eval_count } = body as { embeddings?: number[][]; prompt_eval_count?: number };
    return { vectors: embeddings, inputTokens: count(prompt_eval_count) || undefined };
  },
};
