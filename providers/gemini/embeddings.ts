import type { EmbeddingCodec } from "../canonical/adapter.ts";
import { count } from "../canonical/usage.ts";
import { modelPath } from "./request.ts";

interface WireAnswer {
  embeddings?: { values: number[] }[];
  predictions?: { embeddings: { values: number[]; statistics?: { token_count?: number } } }[];
  usageMetadata?: { promptTokenCount?: number };
}

export const embeddings: EmbeddingCodec = {
  // On Vertex, the Gemini embedding models take one text a call.
  batchSize: ({ platform }) => (platform ? 1 : 100),

  encode({ inputs, dimensions: outputDimensionality }, endpoint) {
    const path = modelPath(endpoint);
    if (endpoint.platform) {
      const body = { instances: inputs.map((content) => ({ content })), parameters: { outputDimensionality } };
      return { path: `${path}:predict`, body, pinned: {} };
    }
    const model = `models/${endpoint.model.replace(/^models\//, "")}`;
    const requests = inputs.map((text) => ({ model, content: { parts: [{ text }] }, outputDimensionality }));
    return { path: `${path}:batchEmbedContents`, body: { requests }, pinned: {} };
  },

  decode(body) {
    const { embeddings, predictions = [], usageMetadata } = body as WireAnswer;
    const counted = predictions.reduce((sum, one) => sum + count(one.embeddings.statistics?.token_count), 0);
    return {
      vectors: (embeddings ?? predictions.map((one) => one.embeddings)).map(({ values }) => values),
      inputTokens: counted || count(usageMetadata?.promptTokenCount) || undefined,
    };
  },
};
