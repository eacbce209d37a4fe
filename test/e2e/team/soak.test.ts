import { request } from "node:http";
import fc from "fast-check";
import { expect, test } from "vitest";
import { startKoine } from "../../support/koine.ts";
import { startProvider } from "../../support/provider.ts";
import { startRedis } from "../../support/redis.ts";
import {
  ADMIN,
  ADMIN_KEY,
  ask,
  HAS_REDIS,
  keyEntry,
  providersAt,
  secretOf,
  sqliteAddress,
  statusOf,
  times,
} from "../../support/team.ts";

const CALLS = 10_000;
const CALLERS = 40;
const KEYS = {
  budgeted: { budget: { usd: 1e6 }, max_concurrent: CALLERS * 10 },
  limited: { rpm: 1e6, tpm: 1e9, max_concurrent: CALLERS * 10 },
  plain: {},
};
const TURNS = {
  fine: { text: "All is well." },
  error: { status: 500 },
  limited: { status: 429 },
  rejected: { status: 400 },
  garbage: { body: "<html>" },
  cut: { text: "This will be cut off.", cutAfter: 3 },
  reset: { respond: (response) => response.socket.destroy() },
};

const mostly = (usual, ...others) => fc.oneof({ arbitrary: fc.constant(usual), weight: 2 }, fc.constantFrom(...others));
const turn = mostly(...Object.keys(TURNS));
const plan = fc.record({
  key: fc.constantFrom(...Object.keys(KEYS)),
  stream: fc.boolean(),
  first: turn,
  second: turn,
  leaves: mostly("never", "once sent", "when the provider is asked", "at the first byte"),
});

/** Resolves when the call's connection has nothing more to do. */
function play(koine, { key, stream, leaves }, index, open) {
  const call = request(`${koine.url}/v1/chat/completions`, {
    method: "POST",
    headers: { authorization: `Bearer ${secretOf(key)}` },
  });
  open.set(index, call);
  call.on("error", () => {});
  call.on("response", (response) => (leaves === "at the first byte" ? call.destroy() : response.resume()));
  const body = { model: "pair", stream, max_tokens: 10, messages: [{ role: "user", content: String(index) }] };
  call.end(JSON.stringify(body), () => leaves === "once sent" && call.destroy());
  return new Promise((resolve) => call.on("close", resolve)).then(() => open.delete(index));
}

test.for([
  ["one process on SQLite", 1, sqliteAddress()],
  ...(HAS_REDIS ? [["two replicas on Redis", 2, (await startRedis()).url]] : []),
])(
  "after 10,000 calls with aborts and faults, %s hold nothing, and the store agrees with the metrics",
  { timeout: 300_000 },
  async ([, replicas, store]) => {
    const plans = fc.sample(plan, { numRuns: CALLS, seed: 4 });
    const open = new Map();
    const provider = await startProvider(({ name, body }) => {
      provider.requests.length = 0;
      const index = Number(body.messages[0].content);
      if (plans[index].leaves === "when the provider is asked") open.get(index)?.destroy();
      return TURNS[plans[index][name]];
    });
    const price = { input: 3, output: 15 };
    const config = {
      store,
      keys: [ADMIN, ...Object.entries(KEYS).map(([name, settings]) => keyEntry(name, settings))],
      providers: providersAt(provider, "first", "second"),
      models: { pair: { targets: ["first:model", "second:model"] } },
      catalog: { "first:model": { price }, "second:model": { price } },
      routing: { retries: 0, breaker: { failures: CALLS } },
    };
    const fleet = await times(replicas, () => startKoine(config, { key: ADMIN_KEY }));

    let next = 0;
    await times(CALLERS, async () => {
      for (let index = next++; index < CALLS; index = next++)
        await play(fleet[index % replicas], plans[index], index, open);
    });

    for (const koine of fleet) {
      await expect.poll(() => statusOf(koine)).toMatchObject({ in_flight: 0, reservations: 0, store: { backlog: 0 } });
      expect(await koine.metric("koine_requests_in_flight")).toBe(0);
    }
    const [koine] = fleet;
    const metric = async (...series) =>
      (await Promise.all(fleet.map((one) => one.metric(...series)))).reduce((a, b) => a + b);
    for (const status of ["200", "400", "499", "502"])
      expect(await metric("koine_requests_total", { status })).toBeGreaterThan(50);
    expect(await metric("koine_requests_total", { status: "500" })).toBe(0);

    for (const key of Object.keys(KEYS)) {
      await expect
        .poll(async () => (await koine.call(`/admin/usage?key=${key}`)).json.total)
        .toMatchObject({
          input_tokens: await metric("koine_tokens_total", { key, type: "input" }),
          output_tokens: await metric("koine_tokens_total", { key, type: "output" }),
          cost_usd: expect.closeTo(await metric("koine_cost_usd_total", { key }), 8),
        });
    }
    const { data } = (await koine.call("/admin/keys")).json;
    expect(data.find(({ name }) => name === "budgeted")).toMatchObject({
      reserved_usd: 0,
      spent_usd: expect.closeTo(await metric("koine_cost_usd_total", { key: "budgeted" }), 8),
    });

    // One leaked slot would now refuse the call.
    const narrow = Object.keys(KEYS).map((name) => keyEntry(name, { max_concurrent: 1 }));
    const checker = await startKoine({ store, keys: narrow });
    for (const name of Object.keys(KEYS))
      expect((await ask(checker, "fake:echo", { key: secretOf(name) })).status).toBe(200);
  },
);
