import { createParser } from "eventsource-parser";
import { expect } from "vitest";
import { gate, serve } from "./http.ts";

export const CITY = {
  type: "object",
  properties: { city: { type: "string" } },
  required: ["city"],
  additionalProperties: false,
};
export const WEATHER = { type: "function", name: "weather", parameters: CITY, strict: false };
export const ASK_WEATHER = { name: "weather", args: { city: "Oslo" } };

/** A registered tool that answers "Sunny.", at once or, after `hold()`, when that gate is opened. */
export async function startWeatherTool() {
  let held;
  const calls = [];
  const { url } = await serve(async ({ body }, response) => {
    calls.push(body);
    await held?.opened;
    response.end("Sunny.");
  });
  const secret = `whsec_${Buffer.alloc(24, 7).toString("base64")}`;
  return {
    config: { weather: { url, description: "The weather in a city", parameters: CITY, secret } },
    calls,
    hold() {
      calls.length = 0;
      held = gate();
      return held;
    },
  };
}

/** An Anthropic turn that stops after the first five letters of its text, until its gate is opened. */
export function heldTurn(text = "First half, second half.") {
  const { opened, open } = gate();
  return { turn: { text, pause: { after: 3, until: opened } }, open };
}

/** Opens a stream (a POST if there is a body) and gathers its events as they come. `ended` gives them all. */
export async function openStream(koine, path, { body, key = "unused" } = {}) {
  const leaving = new AbortController();
  const answer = await fetch(koine.url + path, {
    method: body ? "POST" : "GET",
    headers: { authorization: `Bearer ${key}` },
    body: body && JSON.stringify({ ...body, stream: true }),
    signal: leaving.signal,
  });
  expect(answer.status).toBe(200);
  const events = [];
  const parser = createParser({ onEvent: ({ data }) => events.push(JSON.parse(data)) });
  const ended = answer.body
    .pipeThrough(new TextDecoderStream())
    .pipeTo(new WritableStream({ write: (text) => parser.feed(text) }))
    .then(
      () => events,
      (error) => (leaving.signal.aborted ? events : error),
    );
  async function seen(type) {
    await expect.poll(() => typesOf(events)).toContain(type);
    return events.find((event) => event.type === type);
  }
  return { events, ended, seen, leave: () => leaving.abort() };
}

export const typesOf = (list) => list.map(({ type }) => type);

/** Checks what clients rely on in any stream that ends well, and gives its response. */
export function checkStream(events) {
  const { response } = events.at(-1);
  expect(events.map((event) => event.sequence_number)).toEqual([...events.keys()]);
  expect(typesOf(events.filter((event) => event.response?.id === response.id))).toEqual([
    "response.created",
    "response.in_progress",
    `response.${response.status}`,
  ]);
  expect(events[0].type).toBe("response.created");
  for (const [index, item] of response.output.entries()) {
    const own = events.filter((event) => event.output_index === index);
    expect(own[0].type).toBe("response.output_item.added");
    expect(own.at(-1).type).toBe("response.output_item.done");
    expect(own.at(-1).item).toEqual(item);
    expect(new Set(own.map((event) => event.item_id ?? event.item.id))).toEqual(new Set([item.id]));
  }
  return response;
}

export async function streamed(koine, body) {
  const events = await (await openStream(koine, "/v1/responses", { body })).ended;
  return { events, response: checkStream(events) };
}

/** What an Anthropic request says, a line a block. */
export function linesOf({ body }) {
  return body.messages.flatMap(({ role, content }) =>
    (typeof content === "string" ? [{ text: content }] : content).map(
      (block) => `${role}: ${block.text ?? block.signature ?? block.name ?? block.type}`,
    ),
  );
}
