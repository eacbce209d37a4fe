import { describe, expect, test } from "vitest";
import { gate } from "../../support/http.ts";
import { startKoine } from "../../support/koine.ts";
import { startProvider } from "../../support/provider.ts";
import { startRedis } from "../../support/redis.ts";
import {
  ADMIN,
  ADMIN_KEY,
  ask,
  createKey,
  DOLLAR_A_CALL,
  HAS_REDIS,
  keyState,
  providersAt,
  sqliteAddress,
  statusCounts,
  statusOf,
  times,
} from "../../support/team.ts";

const provider = await startProvider();
const start = (store) =>
  startKoine(
    {
      store,
      keys: [ADMIN],
      providers: providersAt(provider, "up"),
      models: { dearer: { targets: ["up:model", "up:dear"] } },
      catalog: {
        "up:model": { ...DOLLAR_A_CALL, max_output_tokens: 70 },
        "up:dear": { price: { input: 0, output: 300_000 } },
      },
      routing: { retries: 0, breaker: { failures: 1000 } },
    },
    { key: ADMIN_KEY },
  );

const koine = await start(sqliteAddress());
const redis = HAS_REDIS && (await startRedis());
const fleets = {
  "one process on SQLite": [koine],
  "one process in memory": [await start("memory")],
  ...(redis && { "two replicas on Redis": await times(2, () => start(redis.url)) }),
};

/** The provider keeps every call waiting until the gate opens. */
function holdAnswers(turn = { text: "Done." }) {
  const { opened, open } = gate();
  provider.answers(opened.then(() => turn));
  return open;
}

describe.each(Object.entries(fleets))("%s", (_name, fleet) => {
  const at = (index) => fleet[index % fleet.length];

  test("200 calls at once against a budget for five serve exactly five", async () => {
    const key = await createKey(at(0), { name: "five", budget: { usd: 5 } });
    const release = holdAnswers();
    const refused = [];
    const all = times(200, async (index) => {
      const answer = await ask(at(index), "up:model", { key, stream: index % 3 === 0 });
      if (answer.status !== 200) refused.push(answer);
      return answer;
    });
    await expect.poll(() => refused.length + provider.requests.length).toBe(200);
    expect(await keyState(at(1), "five")).toMatchObject({ spent_usd: 0, reserved_usd: 5 });
    release();

    expect(statusCounts(await all)).toEqual({ 200: 5, 429: 195 });
    expect(refused[0].json.error).toMatchObject({
      code: "rate_limit_exceeded",
      message: expect.stringContaining("lower max_tokens"),
    });
    expect(refused[0].headers.get("retry-after")).toBe("1");
    expect(await keyState(at(1), "five")).toMatchObject({ spent_usd: 5, reserved_usd: 0, remaining_usd: 0 });

    const spent = await ask(at(1), "up:model", { key });
    expect(spent).toMatchObject({ status: 402, json: { error: { code: "insufficient_quota" } } });
    expect(spent.headers.get("x-should-retry")).toBe("false");
  });

  test("so do 200 calls that race with the settling of the first", async () => {
    const key = await createKey(at(0), { name: "racing", budget: { usd: 5, period: "day" } });
    provider.answers({ text: "Done." });
    expect(statusCounts(await times(200, (index) => ask(at(index), "up:model", { key })))[200]).toBe(5);
  });

  test("absurd counts from a provider do not jam the store", async () => {
    const key = await createKey(at(0), { name: "absurd", budget: { usd: 5 }, tpm: 1000 });
    provider.answers({ text: "Done.", usage: { input: 0.5, output: 1e305 } });
    expect((await ask(at(0), "up:model", { key })).status).toBe(200);
    expect((await statusOf(at(0))).store).toMatchObject({ ok: true, backlog: 0 });
    expect((await keyState(at(0), "absurd")).reserved_usd).toBe(0);
  });

  test("rpm admits so many calls a minute, and says when to come back", async () => {
    const key = await createKey(at(0), { name: "rpm", rpm: 3 });
    provider.answers({ text: "Done." });
    const first = await ask(at(0), "up:model", { key });
    expect(Object.fromEntries(first.headers)).toMatchObject({
      "x-ratelimit-limit-requests": "3",
      "x-ratelimit-remaining-requests": "2",
    });
    const rest = await times(20, (index) => ask(at(index), "up:model", { key }));
    expect(statusCounts(rest)).toEqual({ 200: 2, 429: 18 });
    expect(Number(rest.find(({ status }) => status === 429).headers.get("retry-after"))).toBeGreaterThan(30);
  });

  test("tpm counts what calls really used", async () => {
    const key = await createKey(at(0), { name: "tpm", tpm: 1000 });
    provider.answers({ text: "Done.", usage: { input: 500, output: 100 } });
    const statuses = [];
    for (const index of [0, 1, 2]) statuses.push((await ask(at(index), "up:model", { key })).status);
    expect(statuses).toEqual([200, 200, 429]);
  });

  test("max_concurrent holds a slot for each call, and a refused call uses no quota", async () => {
    const key = await createKey(at(0), { name: "slots", max_concurrent: 2, rpm: 3 });
    const release = holdAnswers();
    const held = times(2, (index) => ask(at(index), "up:model", { key }));
    await expect.poll(() => provider.requests.length).toBe(2);
    expect(statusCounts(await times(10, (index) => ask(at(index), "up:model", { key })))).toEqual({ 429: 10 });
    release();
    await held;
    expect((await ask(at(0), "up:model", { key, temperature: "hot" })).status).toBe(400);
    expect((await ask(at(0), "up:model", { key })).status).toBe(200);
  });

  test("a slot is free by the answer's last byte, however the call ends", async () => {
    const key = await createKey(at(0), { name: "serial", max_concurrent: 1 });
    const endings = [
      [{ text: "Done." }, 200],
      [{ status: 500 }, 502],
      [{ status: 400 }, 400],
    ];
    for (let index = 0; index < 24; index++) {
      const [turn, status] = endings[index % 3];
      provider.answers(turn);
      expect((await ask(at(index), "up:model", { key, stream: index % 4 < 2 })).status).toBe(status);
    }
  });
});

describe("a reservation", () => {
  test.each([
    ["the request's output limit", { max_tokens: 20 }, 2],
    ["n times that", { max_tokens: 20, n: 3 }, 6],
    ["the model's limit, if the request has none", { max_tokens: undefined }, 7],
  ])("is for %s", async (name, fields, usd) => {
    const key = await createKey(koine, { name, budget: { usd: 100 } });
    const release = holdAnswers();
    const answer = ask(koine, "up:model", { key, ...fields });
    await expect.poll(() => provider.requests.length).toBe(1);
    expect((await keyState(koine, name)).reserved_usd).toBe(usd);
    release();
    await answer;
    expect(await keyState(koine, name)).toMatchObject({ reserved_usd: 0, spent_usd: 1 });
  });

  test("is at the price of the target being tried, and a failed attempt costs nothing", async () => {
    const key = await createKey(koine, { name: "fallback", budget: { usd: 100 } });
    const { opened, open } = gate();
    provider.answers(
      { status: 500 },
      opened.then(() => ({ text: "Done." })),
    );
    const answer = ask(koine, "dearer", { key });
    await expect.poll(() => provider.requests.length).toBe(2);
    expect(await keyState(koine, "fallback")).toMatchObject({ reserved_usd: 3, spent_usd: 0 });
    open();
    expect((await answer).json.usage.cost).toBeCloseTo(3);
  });

  test("settles by estimate when the client leaves a stream", async () => {
    const key = await createKey(koine, { name: "leaver", budget: { usd: 100 } });
    provider.answers({ text: "word ".repeat(20), pause: { after: 5, until: gate().opened } });
    const stream = await koine
      .clientFor(key)
      .chat.completions.create({ model: "up:model", stream: true, messages: [{ role: "user", content: "Hi" }] });
    for await (const chunk of stream) if (chunk.choices[0].delta.content) break;
    await expect.poll(async () => (await keyState(koine, "leaver")).reserved_usd).toBe(0);
    expect((await keyState(koine, "leaver")).spent_usd).toBeGreaterThan(0);
  });
});

test("a model with no price is refused under a budget, and served without one", async () => {
  const key = await createKey(koine, { name: "unpriced", budget: { usd: 5 } });
  provider.answers({ text: "Done." });
  expect(await ask(koine, "up:mystery", { key })).toMatchObject({
    status: 400,
    json: { error: { code: "model_price_unknown" } },
  });
  expect((await ask(koine, "up:mystery")).json.usage.cost).toBeNull();
});

test("a budget that is set later counts what the key has spent, and raising it lets the key go on", async () => {
  const key = await createKey(koine, { name: "later" });
  const setBudget = (budget) => koine.call("/admin/keys/later", { method: "PATCH", body: { budget } });
  provider.answers({ text: "Done." });
  await times(2, () => ask(koine, "up:model", { key }));
  await setBudget({ usd: 2, period: "total" });
  expect((await ask(koine, "up:model", { key })).status).toBe(402);
  expect((await setBudget({ usd: 10 })).json.budget).toEqual({ usd: 10, period: "total" });
  expect((await ask(koine, "up:model", { key })).status).toBe(200);
  expect(await koine.metric("koine_budget_remaining_usd", { key: "later" })).toBe(7);
});
