import { beforeAll, describe, expect, test } from "vitest";
import { isInstalled } from "../../support/installed.ts";
import { startKoine } from "../../support/koine.ts";
import { MODELS, startProvider } from "../../support/provider.ts";
import { startRedis } from "../../support/redis.ts";
import { checkStream, heldTurn, linesOf, openStream, typesOf } from "../../support/responses.ts";

const provider = await startProvider();
const [key, LIMITED] = ["app-key-0123456789abcdef", "limited-key-0123456789abcdef"];
const POOR = "poor-key-0123456789abcdef";
const keys = [
  { name: "app", key },
  { name: "limited", key: LIMITED, max_concurrent: 1 },
  { name: "poor", key: POOR, budget: { usd: 0.0001 } },
];
const body = { model: MODELS.anthropic, input: "Hi", background: true };
const TEXT = "First half, second half.";

describe.skipIf(!isInstalled("redis-server"))("background runs, on replicas that share Redis", () => {
  let redis;
  let one;
  let other;
  const startReplica = (server) => startKoine({ providers: provider.config, keys, store: redis.url, server }, { key });
  const follow = (koine, id, after = -1) =>
    openStream(koine, `/v1/responses/${id}?stream=true&starting_after=${after}`, { key });
  const statusOf = async (id) => (await other.call(`/v1/responses/${id}`)).json.status;

  /** A run that has said its first word, and a client that follows it at `reader`. */
  async function startHeld(runner, reader = other) {
    const { turn, open } = heldTurn(TEXT);
    provider.answers(turn, { text: "Fine." });
    const { id } = await runner.client.responses.create(body);
    const stream = await follow(reader, id);
    await stream.seen("response.output_text.delta");
    return { id, stream, open };
  }

  beforeAll(async () => {
    redis = await startRedis();
    [one, other] = await Promise.all([startReplica(), startReplica()]);
  });

  test("a run is accepted at once, polled anywhere, and continued when it has ended", async () => {
    const { turn, open } = heldTurn(TEXT);
    provider.answers(turn, { text: "Fine." });
    const { id, status } = await one.client.responses.create(body);
    expect([status, await statusOf(id)]).toEqual(["queued", "in_progress"]);
    const next = () => other.client.responses.create({ model: body.model, input: "More", previous_response_id: id });
    await expect(next()).rejects.toMatchObject({ status: 409 });

    open();
    await expect.poll(() => statusOf(id)).toBe("completed");
    expect(await other.client.responses.retrieve(id)).toMatchObject({ output_text: TEXT, usage: { total_tokens: 30 } });
    await next();
    expect(linesOf(provider.requests[1])).toEqual(["user: Hi", `assistant: ${TEXT}`, "user: More"]);
    expect((await other.client.responses.cancel(id)).status).toBe("completed");
  });

  test("a stream that was left resumes elsewhere with no gap and no repeat, from any event", async () => {
    const { turn, open } = heldTurn(TEXT);
    provider.answers(turn);
    const first = await openStream(one, "/v1/responses", { body, key });
    const { sequence_number } = await first.seen("response.output_text.delta");
    first.leave();
    const { id } = first.events[0].response;
    const rest = await follow(other, id, sequence_number);
    open();
    const events = [...first.events, ...(await rest.ended)];
    expect(checkStream(events).output[0].content[0].text).toBe(TEXT);
    for (const after of [-1, 0, events.length - 2, events.length - 1])
      expect(await (await follow(other, id, after)).ended).toEqual(events.slice(after + 1));
  });

  test("cancel reaches the other replica, stops the provider, and ends the stream", async () => {
    const { id, stream } = await startHeld(one);
    const both = await Promise.all([other, one].map(({ client }) => client.responses.cancel(id)));
    expect(both).toMatchObject([{ status: "cancelled", output: [{ status: "incomplete" }] }, { status: "cancelled" }]);
    await expect.poll(() => provider.requests[0].aborted).toBe(true);
    expect((await stream.ended).at(-1).response.status).toBe("cancelled");
  });

  test("steering reaches the other replica", async () => {
    const { id, stream, open } = await startHeld(one);
    expect((await other.call(`/v1/responses/${id}/steer`, { body: { input: "And Rome?" } })).status).toBe(200);
    open();
    expect(typesOf(checkStream(await stream.ended).output)).toEqual(["message", "message"]);
    expect(linesOf(provider.requests[1]).at(-1)).toBe("user: And Rome?");
  });

  test("a provider's refusal makes the run failed, with the cause", async () => {
    provider.answers({ status: 400 });
    const { id } = await one.client.responses.create(body);
    await expect.poll(() => statusOf(id)).toBe("failed");
    expect((await other.client.responses.retrieve(id)).error.message).toContain("Scripted 400");
  });

  test("a run holds its key's concurrency slot until it ends", async () => {
    const { turn, open } = heldTurn();
    provider.answers(turn);
    const [here, there] = [one, other].map((koine) => koine.clientFor(LIMITED).responses);
    const { id } = await here.create(body);
    await expect(there.create(body)).rejects.toMatchObject({ status: 429 });
    open();
    await there.stream({ response_id: id }).finalResponse();
    expect((await there.create({ ...body, background: false })).status).toBe("completed");
  });

  test("a run spends its key's budget, and is refused once that is gone", async () => {
    provider.answers({ text: "Fine." });
    const run = () => one.clientFor(POOR).responses.stream(body).finalResponse();
    expect((await run()).status).toBe("completed");
    await expect(run()).rejects.toMatchObject({ status: 402, code: "insufficient_quota" });
    expect(provider.requests).toHaveLength(1);
  });

  test("a drain waits for a run, and its followers there get the end", async () => {
    const leaving = await startReplica();
    const { id, stream, open } = await startHeld(leaving, leaving);
    leaving.signal("SIGTERM");
    await expect.poll(async () => (await leaving.call("/readyz")).status).toBe(503);
    open();
    expect(checkStream(await stream.ended).status).toBe("completed");
    expect(await leaving.exited).toBe(0);
    expect(await statusOf(id)).toBe("completed");
  });

  test("a run that outlasts the drain is failed at once", async () => {
    const leaving = await startReplica({ drain_ms: 0 });
    const { id, stream } = await startHeld(leaving, leaving);
    await leaving.stop();
    expect(await other.client.responses.retrieve(id)).toMatchObject({ status: "failed", error: { code: "draining" } });
    expect((await stream.ended).at(-1).type).toBe("response.failed");
  });

  test("a follower of a run elsewhere is told to resume when its own replica stops", async () => {
    const leaving = await startReplica();
    const { id, stream, open } = await startHeld(one, leaving);
    await leaving.stop();
    const events = await stream.ended;
    const notice = events.pop();
    expect(notice).toMatchObject({ type: "error", code: "draining" });
    open();
    const rest = await (await follow(other, id, notice.sequence_number)).ended;
    expect(checkStream([...events, ...rest]).status).toBe("completed");
  });

  test("after kill -9 the run becomes failed, while one that lives as long does not", async () => {
    const doomed = await startReplica();
    const living = await startHeld(one);
    const { id, stream } = await startHeld(doomed);
    doomed.signal("SIGKILL");
    const events = await stream.ended;
    expect(events.map((event) => event.sequence_number)).toEqual([...events.keys()]);
    expect(events.slice(-2)).toMatchObject([{ type: "error" }, { response: { error: { code: "server_error" } } }]);
    expect([await statusOf(id), await statusOf(living.id)]).toEqual(["failed", "in_progress"]);
    expect((await other.call(`/v1/responses/${id}/steer`, { body: { input: "Hello?" } })).status).toBe(409);
    living.open();
    expect(checkStream(await living.stream.ended).status).toBe("completed");
  });

  test("a run that ends while the store is down is saved when it is back, and its follower misses nothing", async () => {
    const { id, stream, open } = await startHeld(one);
    await redis.kill();
    open();
    const foreground = await one.client.responses.create({ ...body, background: false });
    expect(foreground).toMatchObject({ output_text: "Fine.", store: false, koine: { warnings: [{ param: "store" }] } });
    await expect(one.client.responses.create(body)).rejects.toMatchObject({ status: 503 });
    await expect(other.client.responses.retrieve(id)).rejects.toMatchObject({ status: 503 });

    await redis.start();
    expect(checkStream(await stream.ended).output[0].content[0].text).toBe(TEXT);
    expect(await statusOf(id)).toBe("completed");
  });
});
