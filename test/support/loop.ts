import { serve } from "./http.ts";

export const MODEL = "anthropic:claude-sonnet-4-6";
/** What one turn of the mock provider costs on MODEL: 20 tokens in and 10 out. */
export const TURN_COST = (20 * 3 + 10 * 15) / 1e6;
export const SECRET = `whsec_${Buffer.from("a secret for the tests of the loop").toString("base64")}`;
export const QUESTION = [{ role: "user", content: "Weather in Oslo?" }];
export const CITY = { type: "object", properties: { city: { type: "string" } }, required: ["city"] };
export const CLIENT_TOOLS = [{ type: "function", function: { name: "ask_user", parameters: { type: "object" } } }];
/** Failures are neither retried nor held against a provider, so that tests can share one. */
export const NO_RETRIES = { retries: 0, backoff_ms: 1, breaker: { failures: 1e6 } };

export const callTo = (name, args = {}) => ({ name, args });
/** A turn that makes one call of each of these tools. */
export const calling = (...names) => ({ calls: names.map((name) => callTo(name, { city: "Oslo" })) });
export const never = () => new Promise(() => {});

/** A webhook. `handle(request, response)` gives the body, or `{ status, body }`, or answers by itself. */
export async function startWebhook(usual = () => "sunny") {
  let handle = usual;
  const requests = [];
  const { url } = await serve(async (request, response) => {
    requests.push(request);
    const answer = await handle(request, response);
    if (response.headersSent) return;
    const { status = 200, body } = answer?.status ? answer : { body: answer };
    response.writeHead(status).end(typeof body === "object" ? JSON.stringify(body) : body);
  });
  /** Forgets earlier requests. */
  function answers(next = usual) {
    requests.length = 0;
    handle = next;
  }
  return { url, requests, answers };
}

/** Makes the function that asks QUESTION of MODEL over Chat, with these `koine` options. */
export function asker(koine) {
  return (options, fields, init) =>
    koine.call("/v1/chat/completions", {
      body: { model: MODEL, messages: QUESTION, koine: options, ...fields },
      ...init,
    });
}

/** The blocks of one type that a request in Anthropic's format holds. */
export function blocksOf({ body }, type) {
  return body.messages.flatMap(({ content }) => content).filter((block) => block.type === type);
}

export function resultsOf(request) {
  return blocksOf(request, "tool_result").map(({ content = "" }) =>
    typeof content === "string" ? content : content.map(({ text }) => text).join(""),
  );
}

export const textOfChunks = (chunks) => chunks.map((chunk) => chunk.choices?.[0]?.delta.content ?? "").join("");
