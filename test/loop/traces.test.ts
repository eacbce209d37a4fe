// Every way in which up to three turns, of up to two calls each, can go.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as nextTick } from "node:timers/promises";
import { expect, test } from "vitest";
import { KoineError } from "../../dist/providers/canonical/errors.js";
import { readBudgets } from "../../dist/src/access/budget.js";
import { answerIn } from "../support/answers.ts";
import { startInProcess } from "../support/in-process.ts";
import { eventsOf, tempFolder } from "../support/koine.ts";

/** A call's outcome is the name of its tool. The model gets to read these; the others end the run. */
const READ = {
  result: /^done$/,
  bad_arguments: /Invalid arg/,
  error: /HTTP 500/,
  timeout: /timed out/,
  block: /blocked/,
};
const OUTCOMES = [...Object.keys(READ), "halt", "client", "abort"];
const REACH_THE_TOOL = ["result", "error", "timeout", "abort"];
const TURNS = [
  { calls: [] },
  { calls: [], fault: "provider" },
  { calls: [], fault: "abort" },
  ...OUTCOMES.flatMap((first) => [{ calls: [first] }, ...OUTCOMES.map((second) => ({ calls: [first, second] }))]),
];
const goesOn = ({ calls }) => calls.length > 0 && calls.every((name) => name in READ);

/** A trace that is still going after its last turn is ended by an answer. */
function tracesOf(length) {
  if (!length) return [[TURNS[0]]];
  const rests = tracesOf(length - 1);
  return TURNS.flatMap((turn) => (goesOn(turn) ? rests.map((rest) => [turn, ...rest]) : [[turn]]));
}

const tokensOf = (turn) => ({ input: 1000 * 2 ** turn, output: 2 ** turn });
const answers = new Map();
function answerOf(turn, names) {
  const id = `${turn} ${names}`;
  if (!answers.has(id)) {
    const calls = names.map((name, n) => ({ id: `call_${turn}_${n}`, name }));
    const { frames, contentType } = answerIn("openai-chat", { text: `${turn}`, calls, usage: tokensOf(turn) });
    answers.set(id, { type: contentType, bytes: Buffer.from(frames.join("")) });
  }
  return answers.get(id);
}
const FAILURE = { status: 500, bytes: Buffer.from("{}") };
const playing = new Map();

function network(path, body) {
  const play = playing.get(body.context?.play ?? body.messages[0].content);
  const leave = () => play.request.cancellation.cancel(new KoineError("cancelled", "The client left."));
  if (path === "/tool") {
    play.invoked.push(body.id);
    if (body.name === "abort") leave();
    return { result: { bytes: Buffer.from("done") }, error: FAILURE }[body.name];
  }
  const turn = body.messages.filter(({ role }) => role === "assistant").length;
  const { calls = [], fault } = play.trace[turn] ?? {};
  play.prompt = body.messages;
  if (fault === "abort") return leave();
  const fails = fault === "provider" || (path.startsWith("/first") && turn === play.failoverTurn);
  return fails ? FAILURE : answerOf(turn, calls);
}

const folder = tempFolder();
writeFileSync(
  join(folder, "gate.mjs"),
  'export const before_tool_call = ({ call }) => ({ action: /block|halt/.test(call.name) ? call.name : "continue" });',
);
const registered = OUTCOMES.filter((name) => name !== "client");
const settings = { timeout: { timeout_ms: 1 }, bad_arguments: { parameters: { required: ["missing"] } } };
const provider = (name) => ({ type: "openai-compatible", base_url: `http://127.0.0.1/${name}` });
const price = { input: 1, output: 1 };
const { gateway, stream } = await startInProcess(
  {
    providers: { first: provider("first"), second: provider("second") },
    catalog: { "first:m": { price }, "second:m": { price } },
    models: { agent: { targets: ["first:m", "second:m"], defaults: { koine: { tools: registered } } } },
    routing: { retries: 0, breaker: { failures: 1e9 } },
    tools: Object.fromEntries(registered.map((name) => [name, { url: "http://127.0.0.1/tool", ...settings[name] }])),
    hooks: [{ module: "./gate.mjs", timeout_ms: 600_000 }],
  },
  folder,
  network,
);

async function send(play, key, messages) {
  const tools = [{ type: "function", function: { name: "client" } }];
  play.request = stream(key, { model: "agent", messages, tools, koine: { context: { play: play.id } } });
  await play.request.ended;
  // Whatever is still running has its chance to write past the end.
  await nextTick();
  return eventsOf(play.request.written.join(""));
}

function statusOf({ calls, fault }) {
  if (fault === "provider") return "failed";
  // The hook answers before its neighbour reaches the tool at which the client leaves.
  if (calls.includes("halt")) return "halted";
  if (fault === "abort" || calls.includes("abort")) return "cancelled";
  return calls.includes("client") ? "requires_action" : "completed";
}

function checkEnd(chunks, status) {
  const ends = chunks.filter((chunk) => chunk.error || chunk.choices?.[0]?.finish_reason);
  const finish = { completed: "stop", requires_action: "tool_calls", halted: "content_filter" }[status];
  assert.deepEqual(
    ends.map(({ choices }) => choices?.[0].finish_reason),
    [finish],
  );
  assert.equal(chunks.at(finish ? -3 : -1), ends[0]);
  assert.equal(chunks.indexOf("[DONE]"), finish ? chunks.length - 1 : -1);
}

function checkCalls({ trace, invoked }, chunks) {
  const events = chunks.flatMap((chunk) => chunk.koine?.event ?? []);
  const started = events.filter(({ type }) => type === "tool.started");
  assert.deepEqual(
    started.map(({ name }) => name),
    trace.flatMap(({ calls }) => calls).filter((name) => name !== "client"),
  );
  const undisturbed = trace.slice(0, -1).flatMap(({ calls }) => calls).length;
  for (const [index, { id, name }] of started.entries()) {
    const [, finished, ...more] = events.filter((event) => event.id === id);
    assert(
      finished.type === "tool.finished" && !more.length && (finished.result === null) !== (finished.error === null),
    );
    const runs = invoked.filter((other) => other === id).length;
    const due = Number(REACH_THE_TOOL.includes(name));
    assert(index < undisturbed ? runs === due : runs <= due, `${name} ran ${runs} times`);
  }
}

/** In the last prompt, every call is followed by its own result. */
function checkPrompt({ prompt }, turns) {
  const calls = prompt.flatMap(({ tool_calls = [] }) => tool_calls);
  const results = prompt.filter(({ role }) => role === "tool");
  assert.deepEqual(
    calls.map((call) => call.function.name),
    turns.flatMap((turn) => turn.calls),
  );
  assert.deepEqual(
    results.map((result) => result.tool_call_id),
    calls.map(({ id }) => id),
  );
  for (const [index, call] of calls.entries())
    assert.match(results[index].content, READ[call.function.name] ?? /^yes$/);
}

const budgetOf = async (key) => (await readBudgets(gateway.store, [key])).get(key);

/** A token costs a millionth of a dollar. */
async function checkUsage({ trace, request: { record } }, chunks, key, before) {
  const answered = [...trace.keys()].filter((turn) => !trace[turn].fault).map(tokensOf);
  const sum = (field) => answered.reduce((total, tokens) => total + tokens[field], 0);
  // A model call that the client walked away from is charged by estimate.
  const abandoned = trace.at(-1).fault === "abort" ? record.attempts.at(-1).charge.usage.input : 0;
  const [input, output] = [sum("input") + abandoned, sum("output")];
  assert.deepEqual([record.served.usage.input, record.served.usage.output], [input, output]);
  if (chunks.at(-1) === "[DONE]") assert.equal(chunks.at(-2).usage.total_tokens, input + output);
  const { spent_usd, reserved_usd } = await budgetOf(key);
  assert.deepEqual([Math.round((spent_usd - before.spent_usd) * 1e6), reserved_usd], [input + output, 0]);
}

async function check(trace, number, key) {
  // In three traces of four, one turn also meets a provider that fails, and moves to the next.
  const play = { id: `trace ${number}`, trace, failoverTurn: (number % 4) - 1, invoked: [] };
  playing.set(play.id, play);
  const question = { role: "user", content: play.id };
  const before = await budgetOf(key);
  const chunks = await send(play, key, [question]);
  const status = statusOf(trace.at(-1));

  assert.equal(play.request.record.run.status, status);
  checkEnd(chunks, status);
  checkPrompt(play, trace.slice(0, -1));
  await checkUsage(play, chunks, key, before);

  const tool_calls = chunks.flatMap((chunk) => chunk.choices?.[0]?.delta.tool_calls ?? []).filter(({ id }) => id);
  assert.equal(tool_calls.length > 0, status === "requires_action");
  if (tool_calls.length) {
    const results = tool_calls.map(({ id }) => ({ role: "tool", tool_call_id: id, content: "yes" }));
    checkEnd(await send(play, key, [question, { role: "assistant", tool_calls }, ...results]), "completed");
    checkPrompt(play, trace);
  }
  checkCalls(play, chunks);
  playing.delete(play.id);
}

test("every call has one result, no tool runs twice, the stream ends once, and the books balance", async () => {
  const traces = tracesOf(3);
  const queue = traces.entries();
  let checked = 0;
  async function work(_, worker) {
    const key = { id: `key ${worker}`, name: "app", budget: { usd: 1000, period: "total" } };
    for (const [number, trace] of queue) {
      await check(trace, number, key).catch((cause) => {
        throw new Error(`In the trace ${JSON.stringify(trace)}`, { cause });
      });
      checked++;
    }
  }
  await Promise.all(Array.from({ length: 8 }, work));

  // 45 kinds of turn end a run, and 30 let it go on.
  expect(checked).toBe(45 + 30 * (45 + 30 * (45 + 30)));
  expect(gateway.ledger.reservations).toBe(0);
}, 1_200_000);
