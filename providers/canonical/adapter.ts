import type { Emit } from "./events.ts";
import type { JsonObject } from "./json.ts";
import type { Format } from "./messages.ts";
import type { EmbeddingRequest, ModelRequest, Warn } from "./request.ts";
import type { Traits } from "./traits.ts";

/** One model at one provider, as far as translation needs to know it. */
export interface Endpoint {
  /** The provider's name in the config, and its type. */
  provider: string;
  type: string;
  model: string;
  format: Format;
  traits: Traits;
  /** Stamped on the signed reasoning that this endpoint makes. */
  issuer: string;
  /** Set where the format is served by a cloud platform, under that platform's paths. */
  platform?: "vertex";
  extraBody?: JsonObject;
  autoCache?: boolean;
}

/** A request that has been made acceptable to its endpoint, so that an adapter has only to spell it. */
export interface FittedRequest extends ModelRequest {
  /** Whether the model will reason, by request or by default. */
  thinks: boolean;
  /** The effort in tokens, for models that take it so. */
  thinkingBudget?: number;
  /** Ask for readable reasoning where that takes asking. */
  summaries: boolean;
}

export interface WireRequest {
  /** Appended to the provider's base URL. */
  path: string;
  headers?: Record<string, string>;
  body: JsonObject;
  /** Fields that no passed-on option may change: the model, the stream flags, the output limit. Undefined means absent. */
  pinned: JsonObject;
}

/** Turns one answer into events. It throws a KoineError when the provider reports a failure. */
export interface Decoder {
  /** One frame of a stream: its payload, and the name that its framing gives it. */
  frame(data: string, name?: string): void;
  whole(body: JsonObject): void;
  /** "complete": the answer is whole, though usage may follow. "closed": nothing follows. */
  readonly progress: "open" | "complete" | "closed";
  /** Emits what is left, and the finish. */
  end(): void;
}

export interface Embedded {
  vectors: number[][];
  inputTokens?: number;
  cost?: number;
}

export interface EmbeddingCodec {
  /** How many inputs one call takes. */
  batchSize(endpoint: Endpoint): number;
  encode(request: EmbeddingRequest, endpoint: Endpoint): WireRequest;
  decode(body: JsonObject): Embedded;
}

export interface Adapter {
  framing: "sse" | "ndjson" | "aws";
  /** What the format takes, whatever the vendor or model. */
  traits: Partial<Traits>;
  /** What a key without `passthrough` may pass on: dotted paths of fields, and the types of hosted tools. */
  harmless: { fields: string[]; tools?: RegExp };
  /** The path of the body's list of tools, to which passed-on tools are added. */
  toolsPath?: string[];
  /** Brings passed-on fields to one spelling, where the provider accepts two. */
  respell?(fields: JsonObject): JsonObject;
  encode(request: FittedRequest, endpoint: Endpoint, warn: Warn): WireRequest;
  /** Adds what depends on the whole body, passed-on fields included. */
  finish?(body: JsonObject, endpoint: Endpoint): JsonObject;
  /** `choices` is how many were asked for. */
  decoder(emit: Emit, endpoint: Endpoint, choices: number): Decoder;
  embeddings?: EmbeddingCodec;
}
