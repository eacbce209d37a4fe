import { expect, test } from "vitest";
import { image, QUESTION, TOOLS, user } from "../../support/chat.ts";
import { startKoine } from "../../support/koine.ts";

const koine = await startKoine({ providers: { fake: {} }, server: { max_body_mb: 1 } });
const post = (body, headers) => koine.call("/v1/chat/completions", { body, headers });
const valid = { model: "fake:echo", messages: QUESTION };
const nested = (depth) => JSON.stringify(valid).replace("{", `{"deep":${"[".repeat(depth)}${"]".repeat(depth)},`);

test.each([
  [{ model: undefined }, "model"],
  [{ messages: [] }, "messages"],
  [{ messages: "Hi" }, "messages"],
  [{ messages: [null] }, "messages[0]"],
  [{ messages: [{ role: "robot", content: "Hi" }] }, "messages[0].role"],
  [{ messages: [user(7)] }, "messages[0].content"],
  [{ messages: [user([{ type: "text" }])] }, "messages[0].content[0].text"],
  [{ messages: [user([image("cat.png")])] }, "messages[0].content[0]"],
  [{ messages: [{ role: "tool", content: "Sleet" }] }, "messages[0].tool_call_id"],
  [{ temperature: "hot" }, "temperature"],
  [{ temperature: 3 }, "temperature"],
  [{ max_tokens: 0 }, "max_tokens"],
  [{ seed: 1.5 }, "seed"],
  [{ stream: "yes" }, "stream"],
  [{ reasoning_effort: "extreme" }, "reasoning_effort"],
  [{ response_format: { type: "json_schema" } }, "response_format.json_schema"],
  [{ tools: [{ type: "function" }] }, "tools[0].function"],
  [{ tools: [{ type: "custom" }] }, "tools[0].custom"],
  [{ tools: [...TOOLS, ...TOOLS] }, "tools"],
  [{ tools: TOOLS, tool_choice: { type: "function", function: { name: "other" } } }, "tool_choice"],
  [{ koine: { stict: true } }, "koine.stict"],
])("%j is a 400 that names %s", async (fields, param) => {
  const { status, json, headers } = await post({ ...valid, ...fields });
  expect([status, headers.get("x-should-retry")]).toEqual([400, "false"]);
  expect(json).toEqual({ error: { type: "invalid_request_error", code: null, param, message: expect.any(String) } });
});

test.each([
  ["broken JSON", '{"model":', /not valid JSON/],
  ["no body", "", /request body/],
  ["a list", "[]", /expected object/],
  ["bytes that are not UTF-8", Uint8Array.of(0x7b, 0xff, 0x7d), /UTF-8/],
  ["nesting past the limit", nested(128), /deeper than 128/],
  ["endless nesting", "[".repeat(500_000), /deeper than 128/],
])("%s is a 400 that says so", async (_name, body, cause) => {
  expect(await post(body)).toMatchObject({ status: 400, json: { error: { message: expect.stringMatching(cause) } } });
});

test("nesting up to the limit, brackets in strings, a BOM and any content type are fine", async () => {
  expect((await post(nested(127))).status).toBe(200);
  expect((await post({ ...valid, messages: [user('\\"['.repeat(500))] })).status).toBe(200);
  const form = { "content-type": "application/x-www-form-urlencoded" };
  expect((await post(`\ufeff${JSON.stringify(valid)}`, form)).status).toBe(200);
});

test("a body past the limit is a 413 that the SDK can read, and the next request is served", async () => {
  for (const megabytes of [2, 40]) {
    const request = koine.client.chat.completions.create({
      ...valid,
      messages: [user("x".repeat(megabytes * 2 ** 20))],
    });
    await expect(request).rejects.toMatchObject({ status: 413, message: expect.stringContaining("max_body_mb") });
  }
  expect((await post(valid)).status).toBe(200);
});

test("an unknown model is a 404 with the nearest name", async () => {
  expect(await post({ ...valid, model: "fak:echo" })).toMatchObject({
    status: 404,
    json: { error: { code: "model_not_found", message: expect.stringContaining("fake:echo") } },
  });
});
