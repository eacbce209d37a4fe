import { z } from "zod";
import { VERSION } from "../../runtime/version.ts";
import type { Access } from "../visit.ts";
import { ANSWERS } from "./answers.ts";
import { OPERATIONS, type Operation, REQUESTS } from "./operations.ts";

type Errors = Record<number, string>;

const AS_WRITTEN = { io: "input", unrepresentable: "any" } as const;

const SECURITY_SCHEMES = {
  bearer: { type: "http", scheme: "bearer", description: "A Koine key. A gateway with no keys needs none." },
  apiKey: { type: "apiKey", in: "header", name: "api-key" },
  xApiKey: { type: "apiKey", in: "header", name: "x-api-key" },
};

const LOCAL_ONLY = "local_only: a gateway with no keys serves only its own machine.";
const KEY_ERRORS = {
  401: "invalid_api_key: the key is missing or wrong.",
  403: LOCAL_ONLY,
  503: "store_unavailable: the request needs the store, which cannot be reached.",
};
const ADMIN_ERRORS = { ...KEY_ERRORS, 403: `admin_required: the key is not an admin's. ${LOCAL_ONLY}` };
const ACCESS_ERRORS: Record<Access, Errors> = {
  open: {},
  page: { 403: LOCAL_ONLY },
  client: KEY_ERRORS,
  admin: ADMIN_ERRORS,
  metrics: { ...ADMIN_ERRORS, 401: "invalid_api_key: send metrics.token or an admin key, or set metrics.public." },
};

const QUERY_ERRORS = { 400: "The request is not valid; param names the field." };
const BODY_ERRORS = { ...QUERY_ERRORS, 413: "request_too_large: the body is past server.max_body_mb." };
const MODEL_ERRORS = {
  400: "Koine or the provider refused the request; param names the field. Also context_length_exceeded, and model_price_unknown under a budget or a cost cap.",
  402: "insufficient_quota: the key's budget is spent.",
  403: `model_not_allowed, tool_not_allowed, or halted by a hook. ${LOCAL_ONLY}`,
  404: "model_not_found, with the nearest names, or the provider has no such model.",
  422: "The provider could not process the request.",
  429: "rate_limit_exceeded: the key's limit, a budget held by calls in flight, or the provider's limit. See retry-after.",
  502: "The provider failed. upstream_auth_failed: it refused Koine's credential. invalid_output: the answer does not fit its schema.",
  503: "The provider is overloaded, every breaker is open, the store is down, or Koine is full or draining.",
  504: "timeout: the provider did not answer in time.",
};

const header = (description: string) => ({ description, schema: { type: "string" } });
const MODEL_HEADERS = {
  "x-request-id": header("The id in Koine's log. A client may send its own."),
  "x-koine-target": header("The provider:model that answered."),
  "x-koine-warnings": header("The parameters that were dropped or changed, with commas between."),
  "x-koine-cost": header("USD. Not on streams, nor when the price is unknown."),
};
const ERROR_HEADERS = {
  "retry-after": header("Seconds to wait."),
  "x-should-retry": header("false if sending the request again cannot help, or could repeat a tool's effect."),
};

const pointerTo = (name: string) => `#/components/schemas/${name}`;
const shapedAs = (name: string) => ({ schema: { $ref: pointerTo(name) } });

/** The OpenAPI document. Requests are described by the very schemas that check them. */
export function describeApi() {
  const paths: Record<string, Record<string, object>> = {};
  for (const [tag, operations] of Object.entries(OPERATIONS)) {
    for (const [operationId, operation] of Object.entries(operations)) {
      const [method = "", path = ""] = operation.route.split(" ");
      paths[path] = { ...paths[path], [method.toLowerCase()]: { tags: [tag], operationId, ...describe(operation) } };
    }
  }
  return {
    openapi: "3.1.0",
    info: {
      title: "Koine",
      version: VERSION,
      description: "OpenAI's Chat Completions, Responses and embeddings APIs, in front of every provider.",
      license: { name: "MIT", identifier: "MIT" },
    },
    servers: [{ url: "/" }],
    tags: Object.keys(OPERATIONS).map((name) => ({ name })),
    paths,
    components: { schemas: namedSchemas(), securitySchemes: SECURITY_SCHEMES },
  };
}

function describe(operation: Operation) {
  const { access, summary, body, example, status = 200 } = operation;
  const needsKey = access !== "open" && access !== "page";
  return {
    summary,
    security: needsKey ? Object.keys(SECURITY_SCHEMES).map((scheme) => ({ [scheme]: [] })) : [],
    parameters: parametersOf(operation),
    requestBody: body && { required: true, content: { "application/json": { ...shapedAs(body), example } } },
    responses: { [status]: successOf(operation), ...failuresOf(operation) },
  };
}

function parametersOf({ route, query = z.object({}) }: Operation) {
  const { properties = {}, required = [] } = z.toJSONSchema(query, AS_WRITTEN);
  return [
    ...Array.from(route.matchAll(/{(\w+)}/g), ([, name]) => ({
      name,
      in: "path",
      required: true,
      schema: { type: "string" },
    })),
    ...Object.entries(properties).map(([name, schema]) => ({
      name,
      in: "query",
      required: required.includes(name),
      schema,
    })),
  ];
}

function successOf({ answer, event, text, callsModel }: Operation) {
  return {
    description: event ? "One object; or with stream, server-sent events whose data has the schema given." : "Done.",
    headers: callsModel && MODEL_HEADERS,
    content: {
      ...(answer && { "application/json": shapedAs(answer) }),
      ...(event && { "text/event-stream": shapedAs(event) }),
      ...(text && { [text]: {} }),
    },
  };
}

function failuresOf({ access, query, body, callsModel, errors, answer = "Error" }: Operation) {
  const all = {
    ...ACCESS_ERRORS[access],
    ...(query && QUERY_ERRORS),
    ...(body && BODY_ERRORS),
    ...(callsModel && MODEL_ERRORS),
    ...errors,
  };
  // A health route answers in its own form whatever the status.
  const content = { "application/json": shapedAs(access === "open" ? answer : "Error") };
  return Object.fromEntries(
    Object.entries(all).map(([status, description]) => [
      status,
      { description, headers: callsModel && ERROR_HEADERS, content },
    ]),
  );
}

function namedSchemas() {
  const registry = z.registry<{ id: string }>();
  for (const [id, schema] of Object.entries({ ...REQUESTS, ...ANSWERS })) registry.add(schema, { id });
  const { schemas } = z.toJSONSchema(registry, { ...AS_WRITTEN, uri: pointerTo });
  // Each is part of the document, and no document of its own.
  return Object.fromEntries(Object.entries(schemas).map(([name, { $id, $schema, ...schema }]) => [name, schema]));
}
