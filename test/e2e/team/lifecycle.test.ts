import { describe, expect, test } from "vitest";
import { gate } from "../../support/http.ts";
import { eventsOf, runKoine, startKoine } from "../../support/koine.ts";
import { startProvider } from "../../support/provider.ts";
import {
  ADMIN,
  ADMIN_KEY,
  ask,
  DOLLAR_A_CALL,
  providersAt,
  rawCall,
  reload,
  statusOf,
  times,
} from "../../support/team.ts";

const TEXT = "A stream that is long enough to be held in the middle.";
const provider = await startProvider();
const configFor = (target, more) => ({
  keys: [ADMIN],
  providers: providersAt(provider, target),
  models: { smart: { targets: [`${target}:model`] } },
  catalog: { [`${target}:model`]: DOLLAR_A_CALL },
  ...more,
});
const start = (more) => startKoine(configFor("old", more), { key: ADMIN_KEY });
const targetOf = async (koine) => (await ask(koine, "smart")).headers.get("x-koine-target");

/** Streams that have begun, and that the provider holds until `release`. */
async function openStreams(koine, count) {
  const { opened, open } = gate();
  provider.answers({ text: TEXT, pause: { after: 3, until: opened } });
  const body = { model: "smart", stream: true, messages: [{ role: "user", content: "Hi" }] };
  const responses = await times(count, () =>
    rawCall(`${koine.url}/v1/chat/completions`, { body, headers: { "x-api-key": ADMIN_KEY } }),
  );
  const ended = Promise.all(responses.map(async (response) => eventsOf((await response.toArray()).join(""))));
  return { release: open, ended };
}

function expectWhole(streams, count) {
  const read = (events) => [events.map((event) => event.choices?.[0]?.delta.content ?? "").join(""), events.at(-1)];
  expect(streams.map(read)).toEqual(Array(count).fill([TEXT, "[DONE]"]));
}

describe("a reload", async () => {
  const koine = await start();

  test("under 100 open streams cuts none, though it removes their provider", async () => {
    const { release, ended } = await openStreams(koine, 100);
    expect((await reload(koine, configFor("new"))).msg).toBe("the config was reloaded");
    expect(await targetOf(koine)).toBe("new:model");
    release();
    expectWhole(await ended, 100);
  });

  test("follows a change of the file, with no signal", async () => {
    koine.writeConfig(configFor("watched"));
    await expect.poll(() => targetOf(koine)).toBe("watched:model");
  });

  test("logs a broken file, and keeps the old config", async () => {
    await reload(koine, configFor("sound"));
    expect(await reload(koine, "routing:\n  retrys: 1\n")).toMatchObject({
      level: "error",
      faults: ["koine.yaml:2: routing.retrys: is not a known field"],
    });
    expect((await reload(koine, "")).faults).toEqual(["koine.yaml is empty"]);
    expect(await targetOf(koine)).toBe("sound:model");
  });

  test("warns of what takes a restart", async () => {
    await reload(koine, configFor("old", { store: "memory" }));
    await expect.poll(() => koine.output.stdout).toContain("change only with a restart");
    expect((await statusOf(koine)).store.type).toBe("sqlite");
  });
});

describe("a shutdown", () => {
  test("under 100 open streams cuts none, stores their usage, and exits 0", async () => {
    const koine = await start();
    const { release, ended } = await openStreams(koine, 100);
    const exited = koine.stop();
    await expect.poll(async () => (await koine.call("/readyz")).status).toBe(503);
    expect((await koine.call("/healthz")).status).toBe(200);
    expect(await ask(koine, "smart")).toMatchObject({ status: 503, json: { error: { code: "draining" } } });

    release();
    expectWhole(await ended, 100);
    expect(await exited).toBe(0);
    const { stdout } = await runKoine(["usage", "--json"], { folder: koine.folder });
    expect(JSON.parse(stdout).total).toMatchObject({ requests: 100, cost_usd: 100 });
  });

  test("waits for a slow reader of an answer that is already written", async () => {
    const koine = await start();
    const text = "x".repeat(12 * 2 ** 20);
    provider.answers({ body: { choices: [{ message: { role: "assistant", content: text }, finish_reason: "stop" }] } });
    const body = { model: "smart", messages: [{ role: "user", content: "Hi" }] };
    const response = await rawCall(`${koine.url}/v1/chat/completions`, { body, headers: { "x-api-key": ADMIN_KEY } });
    const exited = koine.stop();
    await expect.poll(async () => (await koine.call("/readyz")).status).toBe(503);
    expect(JSON.parse((await response.toArray()).join("")).choices[0].message.content).toHaveLength(text.length);
    expect(await exited).toBe(0);
  });

  test.each([
    ["drain_ms is over", { server: { drain_ms: 50 } }],
    ["Ctrl-C comes again", { server: { drain_ms: 600_000 } }],
  ])("ends streams with an error, and still counts them, when %s", async (_when, more) => {
    const koine = await start(more);
    const { ended } = await openStreams(koine, 2);
    const interrupting = setInterval(() => koine.signal("SIGINT"), 100);
    expect(await koine.exited.finally(() => clearInterval(interrupting))).toBe(0);
    expect((await ended).map((events) => events.at(-1).error.code)).toEqual(["draining", "draining"]);
    expect(JSON.parse((await runKoine(["usage", "--json"], { folder: koine.folder })).stdout).total.requests).toBe(2);
  });
});

test("past max_in_flight, a request gets 503 at once", async () => {
  const koine = await start({ server: { max_in_flight: 2 } });
  const { release, ended } = await openStreams(koine, 2);
  const refused = await ask(koine, "smart");
  expect([refused.status, refused.headers.get("retry-after")]).toEqual([503, "1"]);
  expect((await statusOf(koine)).in_flight).toBe(2);
  release();
  await ended;
  expect((await ask(koine, "smart")).status).toBe(200);
});
