import { answerIn } from "./answers.ts";
import { serve } from "./http.ts";

/** For each wire format: a provider of that name, and a priced model that it serves. */
export const MODELS = {
  "openai-chat": "openai-chat:gpt-4.1",
  "openai-responses": "openai-responses:gpt-5-mini",
  anthropic: "anthropic:claude-sonnet-4-6",
  gemini: "gemini:gemini-3-flash-preview",
  bedrock: "bedrock:us.anthropic.claude-sonnet-4-5-20250929-v1:0",
  cohere: "cohere:command-a-03-2025",
  ollama: "ollama:qwen3:8b",
};
export const FORMATS = Object.keys(MODELS);

const TYPES = {
  "openai-chat": { type: "openai", api: "chat" },
  "openai-responses": { type: "openai", api: "responses" },
  gemini: { type: "google" },
  bedrock: { type: "bedrock", region: "us-east-1" },
};

const PATHS = {
  "openai-chat": /\/chat\/completions/,
  "openai-responses": /\/responses/,
  anthropic: /\/messages|:(stream)?rawPredict/i,
  gemini: /:(stream)?generateContent/i,
  bedrock: /\/converse/,
  ollama: /\/api\/chat/,
  cohere: /\/chat/,
};

/**
 * A provider on loopback that speaks every format, by the path that it is called on. `script(request)` gives a turn
 * (see answers.ts), or a promise of one, which may also have:
 *   status, headers, body   answer with exactly this
 *   frames                  stream these, in place of the turn's own
 *   pause: { after, until } wait for a promise after so many frames
 *   cutAfter                drop the connection after so many frames
 *   respond(response)       do anything else
 */
export async function startProvider(script = () => ({ text: "Hello there." })) {
  const provider = {
    script,
    /** { name, format, stream, path, headers, text, body, aborted }; `name` is the path's first segment. */
    requests: [],
    /** Forgets earlier requests, and answers with these turns in order. The last one repeats. */
    answers(...turns) {
      provider.requests.length = 0;
      provider.script = () => (turns.length > 1 ? turns.shift() : turns[0]);
    },
  };
  const { url } = await serve(async (request, response) => {
    const format = Object.keys(PATHS).find((name) => PATHS[name].test(request.path.replace(/^\/[^/]*/, "")));
    const stream = request.body?.stream === true || /:stream|-stream$/.test(request.path);
    provider.requests.push(Object.assign(request, { name: request.path.split("/")[1], format, stream }));
    await play(await provider.script(request), request, response);
  });
  /** A config entry for a provider called `name`. */
  const entry = (name, fields) => ({ base_url: `${url}/${name}`, api_key: `secret-of-${name}`, ...fields });
  return Object.assign(provider, {
    url,
    entry,
    config: Object.fromEntries(FORMATS.map((name) => [name, entry(name, TYPES[name])])),
  });
}

async function play(turn, { format, stream }, response) {
  if (turn.respond) return turn.respond(response);
  const { status = 200, headers, pause } = turn;
  if (status !== 200 || turn.body !== undefined || !stream) {
    const body =
      turn.body ?? (status === 200 ? answerIn(format, turn).whole : { error: { message: `Scripted ${status}` } });
    response.writeHead(status, { "content-type": "application/json", ...headers });
    return response.end(typeof body === "string" ? body : JSON.stringify(body));
  }
  const { frames, contentType } = answerIn(format, turn);
  response.writeHead(200, { "content-type": contentType, ...headers }).flushHeaders();
  for (const [index, frame] of (turn.frames ?? frames).entries()) {
    if (index === pause?.after) await pause.until;
    if (index === turn.cutAfter) return response.write("", () => response.socket?.end());
    response.write(frame);
  }
  response.end();
}
