// The provider and the webhook, as a process of their own. It speaks OpenAI Chat (whole) and Anthropic Messages.
import { once } from "node:events";
import { createServer } from "node:http";
import { MARK, ORDER, opening, word, words } from "./script.mjs";

const usage = { input_tokens: 90, output_tokens: 60 };
const event = (type, fields) => `event: ${type}\ndata: ${JSON.stringify({ type, ...fields })}\n\n`;
const grow = (delta, index = 0) => event("content_block_delta", { index, delta });
const say = (text) => grow({ type: "text_delta", text });
const message = (fields) => ({
  id: "msg_1",
  type: "message",
  role: "assistant",
  model: "claude-sonnet-4-5",
  content: [],
  usage,
  ...fields,
});
const start = (text) =>
  event("message_start", { message: message() }) +
  event("content_block_start", { index: 0, content_block: { type: "text", text: "" } }) +
  say(text);
const stop = (index = 0) =>
  event("content_block_stop", { index }) +
  event("message_delta", { delta: { stop_reason: "end_turn" }, usage }) +
  event("message_stop");
const toolUse = { type: "tool_use", id: "toolu_1", name: "lookup", input: {} };

const held = [];
const endless = { bytes: 0, open: 0 };

function json(response, body, status = 200) {
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
}

/** Writes `count` frames, as fast as they are read. */
async function pour(response, count, frame) {
  const closed = once(response, "close");
  for (let index = 0; index < count && !response.destroyed; index++) {
    if (!response.write(frame(index)))
      await Promise.race([new Promise((done) => response.once("drain", done)), closed]);
  }
}

const STREAMS = {
  async burst(response, count) {
    await pour(response, count, (index) => say(word(index)));
    response.end(stop());
  },
  async arguments(response, count) {
    const piece = (partial_json) => grow({ type: "input_json_delta", partial_json }, 1);
    response.write(
      event("content_block_stop", { index: 0 }) +
        event("content_block_start", { index: 1, content_block: toolUse }) +
        piece('{"text":"'),
    );
    await pour(response, count, () => piece("0123456789".repeat(10)));
    response.end(piece('"}') + stop(1));
  },
  async endless(response) {
    const frame = say(words(200));
    endless.open++;
    await pour(response, Number.POSITIVE_INFINITY, () => {
      endless.bytes += frame.length;
      return frame;
    });
    endless.open--;
  },
  hold: (response, count) => held.push(() => response.end(say(words(count)) + stop())),
  cut: (response) => response.write("", () => response.destroy()),
  hang() {},
};

function countOf(body, text) {
  let count = 0;
  for (let at = body.indexOf(text); at >= 0; at = body.indexOf(text, at + 1)) count++;
  return count;
}

function answer(path, body, response) {
  const at = body.indexOf("@@");
  const [, id, mode, count] = ORDER.exec(body.toString("latin1", at, at + 64));
  const first = opening(id, countOf(body, MARK));
  if (mode === "fail") return json(response, { error: { message: "Scripted failure" } }, Number(count));
  if (mode === "garbage") return response.end("<html>");
  if (STREAMS[mode]) {
    response.writeHead(200, { "content-type": "text/event-stream" }).write(start(first));
    return STREAMS[mode](response, Number(count));
  }
  const text = first + words(Number(count));
  if (path.endsWith("/chat/completions")) {
    const choices = [{ index: 0, message: { role: "assistant", content: text }, finish_reason: "stop" }];
    return json(response, {
      id: "chatcmpl-1",
      model: "gpt-4o-mini",
      choices,
      usage: { prompt_tokens: 90, completion_tokens: 60, total_tokens: 150 },
    });
  }
  const callsTool = mode === "loop" && countOf(body, "it was looked up") < 2;
  json(
    response,
    message(
      callsTool
        ? { content: [toolUse], stop_reason: "tool_use" }
        : { content: [{ type: "text", text }], stop_reason: "end_turn" },
    ),
  );
}

createServer({ keepAliveTimeout: 600_000 }, async (request, response) => {
  const pieces = await request.toArray().catch(() => undefined);
  if (!pieces) return;
  if (request.url === "/release") for (const release of held.splice(0)) release();
  if (request.url === "/lookup") response.end("it was looked up");
  else if (request.url.startsWith("/v1/")) answer(request.url, Buffer.concat(pieces), response);
  else json(response, endless);
}).listen({ port: Number(process.argv[2]), host: "127.0.0.1", backlog: 4096 });
