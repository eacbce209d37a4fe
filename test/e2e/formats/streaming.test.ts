import { once } from "node:events";
import { request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { answerIn } from "../../support/answers.ts";
import { complete, QUESTION, sse } from "../../support/chat.ts";
import { gate } from "../../support/http.ts";
import { eventsOf, startKoine } from "../../support/koine.ts";
import { FORMATS, MODELS, startProvider } from "../../support/provider.ts";

const provider = await startProvider();
const [koine, hasty] = await Promise.all([
  startKoine({ providers: provider.config, server: { heartbeat_ms: 50 }, routing: { retries: 0 } }),
  startKoine({ providers: provider.config, routing: { retries: 0, timeout_ms: 1500, idle_timeout_ms: 300 } }),
]);
const PATH = "/v1/chat/completions";
const NEVER = new Promise(() => {});
const STORY = "Sleet, then snow, then more sleet.";
const ask = (format, stream = true) => ({ model: MODELS[format], messages: QUESTION, stream });
const logged = (id) => koine.logs().find((line) => line.id === id);

/** A call whose answer is read as it comes. */
function open(body, id = "any") {
  const outgoing = request(koine.url + PATH, { method: "POST", headers: { "x-request-id": id } });
  const call = {
    text: "",
    leave: () => outgoing.destroy(),
    response: new Promise((got) => outgoing.on("response", got)),
  };
  outgoing.on("error", () => {}).end(JSON.stringify(body));
  call.read = async () => {
    const response = (await call.response).setEncoding("utf8");
    response.on("data", (text) => {
      call.text += text;
    });
    await new Promise((closed) => response.on("close", closed));
  };
  return call;
}

describe("a client that leaves", () => {
  test.each(FORMATS)("a stream from %s ends the provider's call, which is counted", async (format) => {
    provider.answers({ text: STORY, pause: { after: 4, until: NEVER } });
    const call = open(ask(format), `left-${format}`);
    void call.read();
    await expect.poll(() => call.text).toContain("Sleet");
    call.leave();

    await expect.poll(() => provider.requests[0].aborted).toBe(true);
    await expect.poll(() => logged(`left-${format}`)).toMatchObject({ status: 499, estimated: true });
    expect(logged(`left-${format}`).output_tokens).toBeGreaterThan(0);
  });

  test("an unstreamed call ends it too, and pays for the prompt", async () => {
    provider.answers({ respond() {} });
    const call = open(ask("anthropic", false), "left-whole");
    await expect.poll(() => provider.requests.length).toBe(1);
    call.leave();

    await expect.poll(() => provider.requests[0].aborted).toBe(true);
    await expect.poll(() => logged("left-whole")?.cost_usd).toBeGreaterThan(0);
    expect(await koine.metric("koine_requests_in_flight")).toBe(0);
  });
});

describe("heartbeats", () => {
  test.each([0, 4])("fill a silence after %i frames", async (after) => {
    const { opened, open: goOn } = gate();
    provider.answers({ text: STORY, pause: { after, until: opened } });
    const call = open(ask("anthropic"));
    const done = call.read();
    await expect.poll(() => call.text).toMatch(/(^|\n\n)(: keep-alive\n\n){2}$/);
    goOn();
    await done;
    expect(
      eventsOf(call.text)
        .map((chunk) => chunk.choices?.[0].delta.content ?? "")
        .join(""),
    ).toBe(STORY);
  });

  test("put a later failure into the stream", async () => {
    const { opened, open: fail } = gate();
    provider.script = () => opened.then(() => ({ status: 529 }));
    const call = open(ask("anthropic"));
    expect((await call.response).statusCode).toBe(200);
    fail();
    await call.read();
    expect(eventsOf(call.text)).toMatchObject([{ error: { code: "server_is_overloaded" } }]);
  });
});

describe("timeouts", () => {
  test("a provider that never answers is a 504", async () => {
    provider.answers({ respond() {} });
    expect(await hasty.call(PATH, { body: ask("gemini") })).toMatchObject({
      status: 504,
      json: { error: { code: "timeout" } },
    });
    await expect.poll(() => provider.requests[0].aborted).toBe(true);
  });

  test("a stream that falls silent ends in an error", async () => {
    provider.answers({ text: STORY, pause: { after: 4, until: NEVER } });
    const { text } = await hasty.call(PATH, { body: ask("anthropic") });
    expect(eventsOf(text).at(-1).error.message).toContain("300 ms passed before its next byte");
  });
});

describe("a provider that keeps its socket open", () => {
  const lingering = (format, frames) => ({
    respond(response) {
      response.writeHead(200, { "content-type": answerIn(format, {}).contentType });
      for (const frame of frames) response.write(frame);
    },
  });

  test.each(FORMATS)("after the last event of %s does not hold the answer back", async (format) => {
    provider.answers(lingering(format, answerIn(format, { text: STORY }).frames));
    const { choices, usage } = await complete(koine.client, ask(format), true);
    expect([choices[0].message.content, usage.total_tokens]).toEqual([STORY, 30]);
  });

  test("with keep-alives in place of [DONE] is not waited for without end", async () => {
    const { respond } = lingering("openai-chat", answerIn("openai-chat", { text: STORY }).frames.slice(0, -1));
    provider.answers({
      respond(response) {
        respond(response);
        const pings = setInterval(() => response.write(": ping\n\n"), 100);
        response.on("close", () => clearInterval(pings));
      },
    });
    expect((await complete(koine.client, ask("openai-chat"), true)).choices[0].message.content).toBe(STORY);
  });
});

test("a client that does not read holds the provider back, and then gets everything", async () => {
  const [total, content] = [6000, "x".repeat(10_000)];
  const [frame] = sse({ choices: [{ delta: { content } }] });
  let written = 0;
  provider.answers({
    async respond(response) {
      response.writeHead(200, { "content-type": "text/event-stream" });
      for (; written < total; written++) if (!response.write(frame)) await once(response, "drain");
      response.end("data: [DONE]\n\n");
    },
  });
  const call = open(ask("openai-chat"));
  await call.response;
  await expect.poll(() => written).toBeGreaterThan(0);
  // Only stillness can show that reading has stopped.
  for (let before = -1; before !== written; await sleep(400)) before = written;
  expect(written).toBeLessThan(total);

  await call.read();
  expect(call.text.split(content).length - 1).toBe(total);
});

test("one huge delta is split into lines that every client can read", async () => {
  const content = `a${"🌦".repeat(100_000)}`;
  provider.answers({ frames: sse({ choices: [{ delta: { content } }] }, "[DONE]") });
  const { text } = await koine.call(PATH, { body: ask("openai-chat") });
  const pieces = eventsOf(text).map((chunk) => chunk.choices?.[0].delta.content ?? "");
  expect(Math.max(...text.split("\n").map((line) => Buffer.byteLength(line)))).toBeLessThan(131_072);
  expect(pieces.every((piece) => piece.isWellFormed())).toBe(true);
  expect(pieces.join("")).toBe(content);
});
