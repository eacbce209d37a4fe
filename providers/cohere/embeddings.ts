import type { EmbeddingCodec } from "../canonical/adapter.ts";
import { count } from "../canonical/usage.ts";

interface WireAnswer {
  embeddings?: { float?: number[][] };
  meta?: { billed_units?: { input_tokens?: number } };
}

export const embeddings: EmbeddingCodec = {
  batchSize: () => 96,

  encode: ({ inputs, dimensions }, { model }) => ({
    path: "/embed",
    body: { texts: inputs, input_type: "search_document", output_dimension: dimensions },
    pinned: { model, embedding_types: ["float"] },
  }),

  decode(body) {
    const { embeddings, meta } = body as WireAnswer;
    return { vectors: embeddings?.float ?? [], inputTokens: count(meta?.billed_units?.input_tokens) || undefined };
  },
};
