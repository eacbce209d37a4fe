import { z } from "zod";
import type { EmbeddingRequest } from "../../../providers/canonical/request.ts";
import { koineOptions } from "../../loop/options.ts";
import type { RequestRecord } from "../../telemetry/record.ts";
import { extrasOf, fieldsOf, modelName, optionalText } from "../common.ts";
import { costFields, koineField } from "../usage.ts";
import { validate } from "../validate.ts";

const MAX_INPUTS = 2048;
const tokenIds = z.array(z.int().min(0)).min(1);

export const embeddingsRequest = z.looseObject({
  model: modelName,
  input: z.union([
    z.string(),
    z.array(z.string()).min(1).max(MAX_INPUTS),
    tokenIds,
    z.array(tokenIds).min(1).max(MAX_INPUTS),
  ]),
  encoding_format: z.enum(["float", "base64"]).nullish(),
  dimensions: z.int().min(1).max(16_384).nullish(),
  user: optionalText,
  koine: koineOptions.pick({ strict: true, provider_options: true }).nullish(),
});

const KNOWN_FIELDS = fieldsOf(embeddingsRequest);

export function parseEmbeddings(json: unknown) {
  const body = validate(embeddingsRequest, json);
  const { input, koine } = body;
  const isOne = typeof input === "string" || typeof input[0] === "number";
  const request: EmbeddingRequest = {
    inputs: (isOne ? [input] : input) as EmbeddingRequest["inputs"],
    dimensions: body.dimensions ?? undefined,
    extras: extrasOf(body, KNOWN_FIELDS, "openai-chat"),
    providerOptions: koine?.provider_options && { fields: koine.provider_options },
  };
  return { model: body.model, request, base64: body.encoding_format === "base64", strict: koine?.strict };
}

/** In the encoding that was asked for, whatever the provider gave: the SDK asks for base64 by itself, and misreads a list. */
export function renderEmbeddings(vectors: number[][], base64: boolean, record: RequestRecord) {
  const { served } = record;
  const encode = (vector: number[]) =>
    base64 ? Buffer.from(Float32Array.from(vector).buffer).toString("base64") : vector;
  return {
    object: "list",
    model: record.target?.model,
    data: vectors.map((vector, index) => ({ object: "embedding", index, embedding: encode(vector) })),
    usage: { prompt_tokens: served.usage.input, total_tokens: served.usage.input, ...costFields(served) },
    koine: koineField(record),
  };
}
