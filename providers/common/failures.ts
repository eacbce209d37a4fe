import { type ErrorKind, KoineError } from "../canonical/errors.ts";
import { isObject, type JsonObject, tryParse } from "../canonical/json.ts";
import { isText } from "./writer.ts";

const MAX_MESSAGE_LENGTH = 2000;

const OVERFLOW = [
  /prompt (is )?too long/i, // Anthropic, Ollama
  /maximum (context|prompt) length/i, // OpenAI, DeepSeek, OpenRouter, Mistral, xAI
  /exceeds? (the )?(model's |available )?context (window|limit|size|length)/i, // OpenAI Responses, Anthropic, llama.cpp
  /input tokens exceeded|input is too long|too many input tokens/i, // Bedrock
  /too many tokens/i, // Cohere
  /input token count.*exceeds/i, // Gemini
  /total length of all messages is too long/i, // Perplexity
  /reduce the length of the messages/i, // Groq, Cerebras
  /exceeded model token limit/i, // Moonshot
  /range of input length should be/i, // Alibaba
];

/** Gemini and xAI answer a bad key with a 400. */
const BAD_KEY = /API_KEY_INVALID|API key not valid|API key expired|Incorrect API key provided/;

/** An error inside a stream has no HTTP status, only one of these names. */
const STATUS_BY_NAME: [RegExp, number][] = [
  [/context_length|invalid_request|invalid_prompt|validation|invalid_argument/i, 400],
  [/authentication|invalid_api_key/i, 401],
  [/permission|accessdenied/i, 403],
  [/not_?found/i, 404],
  [/rate_limit|quota|throttling|resource_exhausted|too_many_requests/i, 429],
  [/overloaded|unavailable/i, 503],
];

const KIND_BY_STATUS: Record<number, ErrorKind> = {
  400: "rejected",
  401: "bad_credential",
  403: "denied",
  404: "no_such_model",
  408: "timeout",
  413: "rejected",
  422: "rejected",
  429: "throttled",
  503: "overloaded",
  504: "timeout",
  529: "overloaded",
};

/** Reads an HTTP error of any provider. Their shapes overlap so far that one reader serves them all. */
export function httpFailure(status: number, text: string): KoineError {
  const parsed = tryParse(text);
  const body = Array.isArray(parsed) ? parsed[0] : parsed;
  if (isObject(body)) return classify(status, body);
  const message = text.trimStart().startsWith("<") ? `HTTP ${status} with an HTML page` : `HTTP ${status} ${text}`;
  return classify(status, { message: message.trim() });
}

/** An error in an answer that began with HTTP 200. `name` is what the framing called it. */
export function reportedFailure(body: JsonObject, name = ""): KoineError {
  const error = isObject(body.error) ? body.error : body;
  const stated = [error.status_code, error.code].find((code) => typeof code === "number" && code >= 400 && code < 600);
  const names = `${name} ${error.code} ${error.type} ${error.status}`;
  return classify(Number(stated ?? STATUS_BY_NAME.find(([pattern]) => pattern.test(names))?.[1] ?? 500), body);
}

export function malformed(what: string): KoineError {
  return new KoineError("failed", `The provider sent ${what}.`, { logged: what });
}

/** A stream frame's payload. `parse` is `parseExact` for formats whose frames hold arguments as values. */
export function parseFrame(data: string, parse = tryParse): JsonObject {
  const frame = parse(data);
  if (!isObject(frame)) throw malformed("a stream event that is not a JSON object");
  return frame;
}

function classify(status: number, body: JsonObject): KoineError {
  const error = isObject(body.error) ? body.error : body;
  const message = describe(body, error).slice(0, MAX_MESSAGE_LENGTH);
  const code = isText(error.code) ? error.code : undefined;
  const param = isText(error.param) ? error.param : undefined;
  const logged = `HTTP ${status}`;
  const kind = KIND_BY_STATUS[status] ?? (status >= 500 ? "failed" : "unserved");

  if (kind === "rejected") {
    if (code === "context_length_exceeded" || OVERFLOW.some((pattern) => pattern.test(message))) {
      return new KoineError("overflow", message, { logged });
    }
    if (BAD_KEY.test(message + JSON.stringify(error.details ?? ""))) {
      return new KoineError("bad_credential", message, { logged });
    }
    const refusesSummary = param === "reasoning.summary" || /verified to generate reasoning summaries/.test(message);
    return new KoineError(refusesSummary ? "summary_refused" : kind, message, { status, code, param, logged });
  }
  if (kind === "no_such_model") return new KoineError(kind, message, { code, logged });
  // An empty account is a 429 too, but waiting does not fill it.
  if (kind === "throttled" && code === "insufficient_quota") {
    return new KoineError(kind, message, { code, logged, retryable: false });
  }
  return new KoineError(kind, message, { logged, retryAfterMs: retryDelay(error.details) });
}

function describe(body: JsonObject, error: JsonObject): string {
  const said = error.message ?? error.Message ?? body.error ?? body.detail ?? body;
  const message = typeof said === "string" ? said : JSON.stringify(said);
  // OpenRouter says only "Provider returned error", and keeps the cause apart.
  const cause = isObject(error.metadata) ? error.metadata.raw : undefined;
  return isText(cause) ? `${message}: ${cause}` : message;
}

/** Google gives the wait in a RetryInfo detail, as "48s". */
function retryDelay(details: unknown): number | undefined {
  const info: unknown = Array.isArray(details) && details.find((detail) => isObject(detail) && detail.retryDelay);
  return isObject(info) ? Number.parseFloat(String(info.retryDelay)) * 1000 || undefined : undefined;
}
