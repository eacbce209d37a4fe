import type { z } from "zod";
import { usageQuery } from "../../access/usage-report.ts";
import { chatRequest } from "../../api/chat/schema.ts";
import { embeddingsRequest } from "../../api/embeddings/index.ts";
import { itemsQuery, responsesRequest, retrieveQuery, steerRequest } from "../../api/responses/schema.ts";
import { keyChange, newKey } from "../../config/key-schema.ts";
import { koineOptions } from "../../loop/options.ts";
import type { Access } from "../visit.ts";
import type { ANSWERS } from "./answers.ts";

export const REQUESTS = {
  ChatRequest: chatRequest,
  ResponsesRequest: responsesRequest,
  SteerRequest: steerRequest,
  EmbeddingsRequest: embeddingsRequest,
  KoineOptions: koineOptions,
  NewKey: newKey,
  KeyChange: keyChange,
};

export interface Operation {
  /** The method and the path. */
  route: string;
  access: Access;
  summary: string;
  query?: z.ZodObject;
  body?: keyof typeof REQUESTS;
  example?: object;
  /** It has the headers and the errors of a call to a provider. */
  callsModel?: true;
  /** Default: 200. */
  status?: number;
  answer?: keyof typeof ANSWERS;
  /** What each event holds, if the answer can be a stream. */
  event?: keyof typeof ANSWERS;
  /** The media type of an answer that is not described by a schema. */
  text?: string;
  /** Beyond those that follow from the fields above. */
  errors?: Record<number, string>;
}

const NO_RESPONSE = { 404: "response_not_found: it has expired, was not stored, or is another key's." };
const NO_STORED_KEY = { 404: "key_not_found.", 409: "key_in_config: a configured key is changed in the config." };

/** Every route, by tag and by operation id. */
export const OPERATIONS: Record<string, Record<string, Operation>> = {
  Models: {
    createChatCompletion: {
      route: "POST /v1/chat/completions",
      access: "client",
      summary: "Answer a conversation, on any provider",
      body: "ChatRequest",
      example: { model: "fake:echo", messages: [{ role: "user", content: "Hello" }] },
      callsModel: true,
      answer: "ChatCompletion",
      event: "ChatChunk",
    },
    createEmbedding: {
      route: "POST /v1/embeddings",
      access: "client",
      summary: "Embed text",
      body: "EmbeddingsRequest",
      example: { model: "fake:echo", input: "Hello" },
      callsModel: true,
      answer: "Embeddings",
    },
    listModels: {
      route: "GET /v1/models",
      access: "client",
      summary: "List the aliases and models that this key may call",
      answer: "ModelList",
    },
    retrieveModel: {
      route: "GET /v1/models/{id}",
      access: "client",
      summary: "Describe an alias or a model",
      answer: "Model",
      errors: { 404: "model_not_found, with the nearest names." },
    },
    listTools: {
      route: "GET /v1/tools",
      access: "client",
      summary: "List the registered tools that this key may use",
      answer: "ToolList",
    },
  },
  Responses: {
    createResponse: {
      route: "POST /v1/responses",
      access: "client",
      summary: "Create a response, on any provider",
      body: "ResponsesRequest",
      example: { model: "fake:echo", input: "Hello" },
      callsModel: true,
      answer: "Response",
      event: "ResponseEvent",
      errors: {
        400: "A bad request, context_length_exceeded, model_price_unknown or previous_response_not_found.",
        404: "model_not_found or item_not_found.",
        409: "The previous response is still running.",
      },
    },
    retrieveResponse: {
      route: "GET /v1/responses/{id}",
      access: "client",
      summary: "Read a stored response, or resume the stream of a background one",
      query: retrieveQuery,
      answer: "Response",
      event: "ResponseEvent",
      errors: NO_RESPONSE,
    },
    listInputItems: {
      route: "GET /v1/responses/{id}/input_items",
      access: "client",
      summary: "List what a response was given",
      query: itemsQuery,
      answer: "ItemList",
      errors: NO_RESPONSE,
    },
    steerResponse: {
      route: "POST /v1/responses/{id}/steer",
      access: "client",
      summary: "Add user messages to a response that is still running",
      body: "SteerRequest",
      example: { input: "Answer in French." },
      answer: "ResponseSteered",
      errors: { ...NO_RESPONSE, 409: "run_ended: the response is not running." },
    },
    cancelResponse: {
      route: "POST /v1/responses/{id}/cancel",
      access: "client",
      summary: "Cancel a background response",
      answer: "Response",
      errors: { ...NO_RESPONSE, 400: "It is not a background response." },
    },
    deleteResponse: {
      route: "DELETE /v1/responses/{id}",
      access: "client",
      summary: "Delete a stored response",
      answer: "ResponseDeleted",
      errors: NO_RESPONSE,
    },
  },
  Admin: {
    createKey: {
      route: "POST /admin/keys",
      access: "admin",
      summary: "Create a key. The answer holds its secret, once",
      body: "NewKey",
      example: { name: "reports", models: ["fake:*"], budget: { usd: 10, period: "month" } },
      status: 201,
      answer: "Key",
      errors: { 409: "key_exists: the name is in use." },
    },
    listKeys: {
      route: "GET /admin/keys",
      access: "admin",
      summary: "List keys, with their spend",
      answer: "KeyList",
    },
    changeKey: {
      route: "PATCH /admin/keys/{name}",
      access: "admin",
      summary: "Change a key's limits or rotate its secret. Null removes a setting",
      body: "KeyChange",
      example: { rpm: 60, budget: null },
      answer: "Key",
      errors: NO_STORED_KEY,
    },
    revokeKey: {
      route: "DELETE /admin/keys/{name}",
      access: "admin",
      summary: "Revoke a key",
      answer: "KeyRevoked",
      errors: NO_STORED_KEY,
    },
    reportUsage: {
      route: "GET /admin/usage",
      access: "admin",
      summary: "Report tokens and spend by day, key and model",
      query: usageQuery,
      answer: "Usage",
      text: "text/csv",
    },
    reportStatus: {
      route: "GET /admin/status",
      access: "admin",
      summary: "Report this replica's targets, breakers and store",
      answer: "Status",
    },
  },
  Operations: {
    checkHealth: { route: "GET /healthz", access: "open", summary: "Whether the process is alive", answer: "Health" },
    checkReadiness: {
      route: "GET /readyz",
      access: "open",
      summary: "Whether it takes new requests",
      answer: "Health",
      errors: { 503: "It is draining." },
    },
    readMetrics: { route: "GET /metrics", access: "metrics", summary: "Prometheus metrics", text: "text/plain" },
    showConsole: { route: "GET /console", access: "page", summary: "The web console", text: "text/html" },
    describeApi: { route: "GET /openapi.json", access: "page", summary: "This document", text: "application/json" },
  },
};
