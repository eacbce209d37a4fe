import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { request } from "node:http";
import { join } from "node:path";
import Database from "libsql";
import { describe, expect, test } from "vitest";
import { gate } from "../../support/http.ts";
import { startKoine, tempFolder } from "../../support/koine.ts";
import { startProvider } from "../../support/provider.ts";
import { startRedis } from "../../support/redis.ts";
import {
  ADMIN,
  ADMIN_KEY,
  ask,
  createKey,
  DOLLAR_A_CALL,
  HAS_REDIS,
  keyEntry,
  keyState,
  providersAt,
  secretOf,
  statusCounts,
  statusOf,
  times,
} from "../../support/team.ts";

const provider = await startProvider();
const open = { providers: providersAt(provider, "up"), catalog: { "up:model": DOLLAR_A_CALL } };
const keys = [
  ADMIN,
  keyEntry("budgeted", { budget: { usd: 1e6 } }),
  keyEntry("limited", { rpm: 1e6, max_concurrent: 100 }),
  keyEntry("scarce", { rpm: 2 }),
];
const start = (store) => startKoine({ ...open, keys, store }, { key: ADMIN_KEY });
const callAs = (koine, name) => ask(koine, "up:model", { key: secretOf(name) });

describe.runIf(HAS_REDIS)("Redis", () => {
  test("is killed and restarted under load: budgets refuse, other keys work, and no spend is lost", async () => {
    provider.answers({ text: "Done." });
    const redis = await startRedis();
    // Or else Redis itself may forget its last second.
    execFileSync("redis-cli", ["-p", String(redis.port), "CONFIG", "SET", "appendfsync", "always"]);
    const fleet = await times(2, () => start(redis.url));
    const [koine] = fleet;
    const stored = await createKey(koine, { name: "stored" });
    const answers = { budgeted: [], limited: [] };
    let running = true;
    const load = times(8, async (index) => {
      const name = index < 4 ? "budgeted" : "limited";
      while (running) answers[name].push({ status: (await callAs(fleet[index % 2], name)).status });
    });
    const served = (name) => statusCounts(answers[name])[200] ?? 0;
    const servesMore = (name, goal = served(name) + 20) => expect.poll(() => served(name)).toBeGreaterThan(goal);

    await servesMore("budgeted");
    await redis.kill();
    await servesMore("limited");
    expect(await callAs(koine, "budgeted")).toMatchObject({
      status: 503,
      json: { error: { code: "store_unavailable" } },
    });
    expect(statusCounts(await times(5, () => callAs(koine, "scarce")))).toEqual({ 200: 2, 429: 3 });
    expect((await statusOf(koine)).store).toMatchObject({ type: "redis", ok: false });
    expect((await koine.call("/readyz")).status).toBe(200);
    // It might have been revoked meanwhile.
    await expect.poll(async () => (await ask(koine, "up:model", { key: stored })).status).toBe(503);

    await redis.start();
    await servesMore("budgeted");
    running = false;
    await load;
    for (const one of fleet)
      await expect.poll(async () => (await statusOf(one)).store).toMatchObject({ ok: true, backlog: 0 });
    expect(Object.keys(statusCounts(answers.limited))).toEqual(["200"]);
    expect(Object.keys(statusCounts(answers.budgeted))).toEqual(["200", "503"]);
    for (const name of ["budgeted", "limited"])
      await expect.poll(() => keyState(koine, name)).toMatchObject({ spent_usd: served(name) });
    expect((await ask(koine, "up:model", { key: stored })).status).toBe(200);
  });

  test("is down at the start: with no way to know of keys, nobody is let in until it is back", async () => {
    const redis = await startRedis();
    await redis.kill();
    const koine = await startKoine({ ...open, store: redis.url });
    expect((await ask(koine, "up:model")).status).toBe(503);
    expect((await koine.call("/admin/keys", { key: null })).status).toBe(503);
    await redis.start();
    await expect.poll(async () => (await ask(koine, "up:model")).status).toBe(200);
  });

  test("freezes while a key is looked up: a client that leaves then is not left in flight", async () => {
    const redis = await startRedis();
    const koine = await startKoine({ ...open, store: redis.url });
    redis.signal("SIGSTOP");
    // A secret of this form may be a new key's, so the store is asked.
    const headers = { authorization: "Bearer sk-koine-new", expect: "100-continue" };
    const call = request(`${koine.url}/v1/chat/completions`, { method: "POST", headers }).on("error", () => {});
    await once(call, "continue");
    call.destroy();
    await koine.call("/healthz");
    redis.signal("SIGCONT");
    await expect.poll(() => koine.metric("koine_requests_total")).toBe(1);
    expect(await koine.metric("koine_requests_in_flight")).toBe(0);
  });

  test("comes back during a shutdown: what was owed is stored", async () => {
    provider.answers({ text: "Done." });
    const redis = await startRedis();
    const koine = await start(redis.url);
    await redis.kill();
    await callAs(koine, "limited");
    const exited = koine.stop();
    await redis.start();
    expect(await exited).toBe(0);
    expect((await keyState(await start(redis.url), "limited")).spent_usd).toBe(1);
  });
});

test("a locked SQLite file is an outage like any other", async () => {
  const path = join(tempFolder(), "koine.db");
  const koine = await start(`file:${path}`);
  const { opened, open: answer } = gate();
  provider.answers(opened.then(() => ({ text: "Done." })));
  const underWay = callAs(koine, "budgeted");
  await expect.poll(() => provider.requests.length).toBe(1);

  const other = new Database(path);
  other.exec("BEGIN IMMEDIATE");
  answer();
  expect((await underWay).status).toBe(200);
  expect((await callAs(koine, "budgeted")).status).toBe(503);
  expect(statusCounts(await times(100, () => callAs(koine, "limited")))).toEqual({ 200: 100 });
  expect((await statusOf(koine)).store).toMatchObject({ ok: false, backlog: 1 });

  other.exec("COMMIT");
  expect((await callAs(koine, "budgeted")).status).toBe(200);
  expect(await keyState(koine, "budgeted")).toMatchObject({ spent_usd: 2, reserved_usd: 0 });
  expect((await keyState(koine, "limited")).spent_usd).toBe(100);
});
