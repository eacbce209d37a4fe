import type { EmbeddingCodec } from "../canonical/adapter.ts";
import { count } from "../canonical/usage.ts";
import { pathSegment } from "../common/wire.ts";

interface WireAnswer {
  embedding?: number[];
  inputTextTokenCount?: number;
  embeddings?: number[][] | { float?: number[][] };
}

/** Converse does not embed, so each model is invoked in its own form: a list of `texts`, or one `inputText`. */
export const embeddings: EmbeddingCodec = {
  batchSize: ({ traits }) => (traits.embedsLists ? 96 : 1),

  encode: ({ inputs, dimensions }, { model, traits }) => ({
    path: `/model/${pathSegment(model)}/invoke`,
    body: traits.embedsLists
      ? { texts: inputs, input_type: "search_document", output_dimension: dimensions }
      : { inputText: inputs[0], dimensions },
    pinned: {},
  }),

  decode(body) {
    const { embedding, embeddings = [], inputTextTokenCount } = body as WireAnswer;
    const list = Array.isArray(embeddings) ? embeddings : (embeddings.float ?? []);
    return { vectors: embedding ? [embedding] : list, inputTokens: count(inputTextTokenCount) || undefined };
  },
};
