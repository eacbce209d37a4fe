import { ADAPTERS } from "./adapters.ts";
import type { Embedded, Endpoint } from "./canonical/adapter.ts";
import { badRequest } from "./canonical/errors.ts";
import type { JsonObject } from "./canonical/json.ts";
import type { EmbeddingRequest, ModelRequest, Warn, Warning } from "./canonical/request.ts";
import { malformed } from "./common/failures.ts";
import { type Fitted, fit } from "./fit/index.ts";
import { assembleBody } from "./fit/passthrough.ts";

export interface Outgoing {
  path: string;
  headers?: Record<string, string>;
  body: JsonObject;
}

export interface Translation {
  fitted: Fitted;
  outgoing: Outgoing;
  warnings: Warning[];
}

/** A canonical request as one endpoint wants it. Throws a 400 or a 403 if it cannot be sent there. */
export function translate(request: ModelRequest, endpoint: Endpoint, summaries = true): Translation {
  const adapter = ADAPTERS[endpoint.format];
  const { warnings, warn } = collectWarnings();
  const context = { endpoint, adapter, warn };
  const fitted = fit(request, context, summaries);
  const wire = adapter.encode(fitted.request, endpoint, warn);
  const assembled = assembleBody(wire, fitted.request, context);
  const body = adapter.finish?.(assembled, endpoint) ?? assembled;
  return { fitted, outgoing: { path: wire.path, headers: wire.headers, body }, warnings };
}

export interface EmbeddingBatch {
  outgoing: Outgoing;
  inputs: EmbeddingRequest["inputs"];
  decode(body: JsonObject): Embedded;
}

/** As many calls as the provider needs for these inputs. */
export function translateEmbeddings(request: EmbeddingRequest, endpoint: Endpoint) {
  const adapter = ADAPTERS[endpoint.format];
  const codec = adapter.embeddings;
  if (!codec) throw badRequest(`${endpoint.provider} has no embeddings for ${endpoint.model}.`, "model");
  if (typeof request.inputs[0] !== "string" && !endpoint.traits.tokenIds) {
    const advice = "In LangChain, set check_embedding_ctx_length=False.";
    throw badRequest(`${endpoint.model} embeds text, not OpenAI token ids. ${advice}`, "input");
  }
  const { warnings, warn } = collectWarnings();
  const size = codec.batchSize(endpoint);
  const batches: EmbeddingBatch[] = [];
  for (let start = 0; start < request.inputs.length; start += size) {
    const inputs = request.inputs.slice(start, start + size);
    const wire = codec.encode({ ...request, inputs }, endpoint);
    const body = assembleBody(wire, request, { endpoint, adapter, warn });
    const decode = (answer: JsonObject) => checkVectors(codec.decode(answer), inputs.length);
    batches.push({ outgoing: { path: wire.path, headers: wire.headers, body }, inputs, decode });
  }
  return { batches, warnings };
}

function checkVectors(embedded: Embedded, expected: number): Embedded {
  const sound = embedded.vectors.filter((vector) => Array.isArray(vector) && vector.every(Number.isFinite)).length;
  if (sound !== expected || sound !== embedded.vectors.length)
    throw malformed(`${sound} vectors for ${expected} inputs`);
  return embedded;
}

const MAX_WARNINGS = 64;

function collectWarnings(): { warnings: Warning[]; warn: Warn } {
  const warnings: Warning[] = [];
  const warn: Warn = (param, message) => {
    const same = warnings.filter((known) => known.param === param);
    // One fault repeated through a long history must not crowd out the others.
    if (warnings.length >= MAX_WARNINGS || same.length >= 3 || same.some((known) => known.message === message)) return;
    warnings.push({ param, message });
  };
  return { warnings, warn };
}
