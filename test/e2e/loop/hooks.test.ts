import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Webhook } from "standardwebhooks";
import { beforeEach, describe, expect, test } from "vitest";
import { HOOK_POINTS } from "../../../src/loop/hook-types.ts";
import { eventsOf, runKoine, startKoine, tempFolder } from "../../support/koine.ts";
import {
  asker,
  blocksOf,
  CITY,
  CLIENT_TOOLS,
  calling,
  MODEL,
  NO_RETRIES,
  never,
  QUESTION,
  resultsOf,
  SECRET,
  startWebhook,
} from "../../support/loop.ts";
import { startProvider } from "../../support/provider.ts";

const provider = await startProvider();
const tool = await startWebhook();
// Both kinds of hook answer at each point with what the request's context holds for it.
const hook = await startWebhook(({ body }) => body.context[body.type]);
const listener = await startWebhook(() => "");
const MODULE = `async function answer(event) {
  await fetch("${listener.url}", { method: "POST", body: JSON.stringify(event) });
  if (event.context[event.type]?.status) throw new Error("It quotes Oslo.");
  return event.context[event.type];
}
export { ${HOOK_POINTS.map((point) => `answer as ${point}`)} };`;

function start(hooks) {
  const folder = tempFolder();
  writeFileSync(join(folder, "hook.mjs"), MODULE);
  const catalog = { [MODEL]: { context_window: 4000 } };
  const tools = { weather: { url: tool.url, parameters: CITY } };
  return startKoine({ providers: provider.config, routing: NO_RETRIES, catalog, tools, hooks }, { folder });
}
const [byWebhook, byModule, chained] = await Promise.all([
  start([{ url: hook.url, secret: SECRET }]),
  start([{ module: "./hook.mjs" }]),
  start([
    { url: hook.url, on: ["run_start"], fail: "open", timeout_ms: 1500 },
    { module: "./hook.mjs", on: ["run_start"] },
    { url: hook.url, on: ["before_completion"], timeout_ms: 1500 },
  ]),
]);

/** Too long for the window, and new each time, so that no stored summary serves. */
const longHistory = () => [
  { role: "user", content: `${Math.random()} ${"old ".repeat(2400)}` },
  { role: "user", content: "new ".repeat(800) },
];
const edited = { action: "edit", messages: [{ role: "user", content: "Edited." }] };

beforeEach(() => {
  for (const webhook of [tool, hook, listener]) webhook.answers();
  provider.answers({ reasoning: "Hm.", text: "Looking.", ...calling("weather") }, { text: "Sunny." });
});

describe.each([
  ["a webhook", byWebhook, hook],
  ["a module", byModule, listener],
])("%s", (_, koine, heard) => {
  const ask = (context, fields) => asker(koine)({ tools: ["weather"], context }, fields);
  const events = () => heard.requests.map(({ body }) => body);

  test("hears of every point of a run, with what it is about", async () => {
    const { run } = (await ask({ user: 7 })).json.koine;
    const call = { id: run.tool_calls[0].id, name: "weather", arguments: { city: "Oslo" } };
    const asked = { message: { content: "Looking.", tool_calls: [{ id: call.id }] }, usage: { total_tokens: 30 } };
    expect(events()).toMatchObject([
      { type: "run_start", turn: 0, messages: QUESTION },
      { type: "before_completion", turn: 1, messages: QUESTION },
      { type: "after_completion", turn: 1, ...asked },
      { type: "after_tool_request", turn: 1, ...asked },
      { type: "before_tool_call", turn: 1, call },
      { type: "after_tool_execution", turn: 1, call, result: "sunny", is_error: false },
      {
        type: "before_completion",
        turn: 2,
        messages: [{}, asked.message, { tool_call_id: call.id, content: "sunny" }],
      },
      { type: "after_completion", turn: 2, message: { content: "Sunny." }, usage: { total_tokens: 30 } },
      { type: "run_end", turn: 2, run },
    ]);
    for (const event of events())
      expect(event).toMatchObject({ run_id: run.id, key: "anonymous", model: MODEL, context: { user: 7 } });
  });

  test("hears of a plain request, and of its failure, which it cannot change", async () => {
    provider.answers({ status: 400 });
    const context = { on_error: { action: "halt" }, run_end: { status: 500 } };
    expect((await asker(koine)({ context })).status).toBe(400);
    expect(events()).toMatchObject([
      { type: "run_start" },
      { type: "before_completion" },
      { type: "on_error", error: { message: expect.stringContaining("Scripted 400") } },
      { type: "run_end", run: { status: "failed" } },
    ]);
  });

  test.each(
    ["run_start", "before_completion", "after_compaction"].flatMap((point) => [
      [point, "halt"],
      [point, "block"],
    ]),
  )("at %s, %s before any output is a 403", async (point, action) => {
    const { status, json } = await ask({ [point]: { action, reason: "Not today." } }, { messages: longHistory() });
    expect([status, json.error]).toMatchObject([403, { code: "halted", message: "Not today." }]);
    expect(provider.requests).toHaveLength(point === "after_compaction" ? 1 : 0);
    expect(events().at(-1).run).toMatchObject({ status: "halted" });
  });

  test.each([
    ["after_completion", "halt", 0],
    ["after_completion", "block", 0],
    ["after_tool_request", "halt", 0],
    ["before_tool_call", "halt", 0],
    ["after_tool_execution", "halt", 1],
  ])("at %s, %s ends the run with the text so far", async (point, action, toolRuns) => {
    const { json } = await ask({ [point]: { action, reason: "Enough." } });
    expect(json.choices).toMatchObject([{ finish_reason: "content_filter", message: { content: "Looking." } }]);
    expect(json.koine.run).toMatchObject({ status: "halted", reason: "Enough." });
    expect([provider.requests.length, tool.requests.length]).toEqual([1, toolRuns]);
  });

  test.each([
    ["after_tool_request", 0],
    ["before_tool_call", 0],
    ["after_tool_execution", 1],
  ])("at %s, block gives the model the reason, and the run goes on", async (point, toolRuns) => {
    const { json } = await ask({ [point]: { action: "block", reason: "Too dear." } });
    expect(json.koine.run.status).toBe("completed");
    expect(resultsOf(provider.requests[1])).toEqual(["Error: The call was blocked: Too dear."]);
    expect(tool.requests).toHaveLength(toolRuns);
  });

  test("keeps a blocked call of the client's own tool out of its stream", async () => {
    provider.answers(calling("ask_user"));
    const context = { after_tool_request: { action: "block" } };
    const { text } = await asker(koine)({ context }, { tools: CLIENT_TOOLS, stream: true });
    expect(text).not.toContain("ask_user");
    expect(eventsOf(text).at(-2).choices[0].finish_reason).toBe("content_filter");
  });

  test.each([
    ["run_start", [1, 3]],
    ["before_completion", [1, 1]],
  ])("edits the messages at %s", async (point, lengths) => {
    await ask({ [point]: edited });
    expect(provider.requests.map(({ body }) => body.messages.length)).toEqual(lengths);
    for (const { text } of provider.requests) expect(text.match(/Edited|Weather in/g)).toEqual(["Edited"]);
  });

  test("edits a compacted history, for the rest of the run", async () => {
    provider.answers({ text: "The gist." }, calling("weather"), { text: "Sunny." });
    await ask({ after_compaction: edited }, { messages: longHistory() });
    const compactions = events().filter(({ type }) => type === "after_compaction");
    expect(compactions).toMatchObject([
      { messages: [{ content: expect.stringContaining("The gist.") }, longHistory()[1]] },
    ]);
    expect(provider.requests.slice(1).map(({ text }) => text.match(/Edited|gist|sunny/g))).toEqual([
      ["Edited"],
      ["Edited", "sunny"],
    ]);
  });

  test("edits a call's arguments and its result", async () => {
    const { json } = await ask({
      before_tool_call: { action: "edit", arguments: { city: "Bergen" } },
      after_tool_execution: { action: "edit", result: "rain" },
    });
    expect(tool.requests[0].body.arguments).toEqual({ city: "Bergen" });
    expect(json.koine.run.tool_calls).toMatchObject([{ arguments: { city: "Bergen" }, result: "rain" }]);
    expect(resultsOf(provider.requests[1])).toEqual(["rain"]);
  });

  test("cannot edit arguments past their schema", async () => {
    await ask({ before_tool_call: { action: "edit", arguments: { city: 7 } } });
    expect(resultsOf(provider.requests[1])).toEqual([expect.stringContaining("Invalid arguments")]);
    expect(tool.requests).toEqual([]);
  });

  test.each([{ status: 500 }, "yes", { action: "allow" }, { action: "edit" }])(
    "halts by failing with %j",
    async (answer) => {
      const { json } = await ask({ before_tool_call: answer });
      expect(json.koine.run).toMatchObject({ status: "halted", reason: "A hook failed at before_tool_call." });
      expect(tool.requests).toEqual([]);
      await expect.poll(() => koine.output.stdout).toContain("a hook failed");
      expect(koine.output.stdout).not.toContain("Oslo");
    },
  );
});

test("a webhook's events are signed", async () => {
  await asker(byWebhook)();
  const { text, headers } = hook.requests[0];
  expect(new Webhook(SECRET).verify(text, headers).type).toBe("run_start");
});

test("signed reasoning survives an edit", async () => {
  hook.answers(({ body }) => (body.messages ? { action: "edit", messages: body.messages } : ""));
  await asker(byWebhook)({ tools: ["weather"] }, { reasoning_effort: "low" });
  expect(blocksOf(provider.requests[1], "thinking")).toMatchObject([{ thinking: "Hm.", signature: "signed" }]);
});

describe("several hooks", () => {
  const ask = asker(chained);

  test("the first that does not continue wins", async () => {
    await ask({ context: { run_start: edited } });
    expect(listener.requests).toEqual([]);
    await ask();
    expect(listener.requests).toHaveLength(1);
  });

  test("one that hangs is passed over under fail: open, and else halts", async () => {
    hook.answers(never);
    expect((await ask()).json.error).toMatchObject({ code: "halted", message: "A hook failed at before_completion." });
    expect(listener.requests).toHaveLength(1);
  });
});

test("a module that is missing, or lacks a function, fails the config", async () => {
  const folder = tempFolder();
  writeFileSync(join(folder, "hook.mjs"), "export default { run_end() {} };");
  const hooks = [{ module: "./nowhere.mjs" }, { module: "./hook.mjs", on: ["run_start"] }, { module: "./hook.mjs" }];
  writeFileSync(join(folder, "koine.yaml"), JSON.stringify({ hooks }));
  const { code, stdout, stderr } = await runKoine(["check"], { folder });
  expect([code, (stdout + stderr).match(/hooks\[\d]/g)]).toEqual([1, ["hooks[0]", "hooks[1]"]]);
});
