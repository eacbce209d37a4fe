import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { sha256 } from "../../../src/runtime/ids.ts";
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
  keyEntry,
  keyState,
  providersAt,
  secretOf,
  statusCounts,
  statusOf,
  times,
} from "../../support/team.ts";

const provider = await startProvider();
const config = {
  keys: [ADMIN, keyEntry("app")],
  providers: providersAt(provider, "up"),
  models: { smart: { targets: ["up:one", "up:two"] } },
  catalog: { "up:one": DOLLAR_A_CALL, "up:two": DOLLAR_A_CALL },
};
const koine = await startKoine(config, { key: ADMIN_KEY });
const pathOf = (name) => `/admin/keys/${encodeURIComponent(name)}`;
const change = (name, body) => koine.call(pathOf(name), { method: "PATCH", body });
const revoke = (name, at = koine) => at.call(pathOf(name), { method: "DELETE" });
const statusWith = async (key, at = koine) => (await ask(at, "up:one", { key })).status;

describe("/admin/keys", () => {
  test("creates a key that works at once, and stores only its hash", async () => {
    const { status, json, headers } = await koine.call("/admin/keys", {
      body: { name: "Åse/ci", models: ["up:*"], budget: { usd: 3 } },
    });
    expect([status, headers.get("cache-control")]).toEqual([201, "no-store"]);
    expect(await statusWith(json.key)).toBe(200);
    const listed = await keyState(koine, "Åse/ci");
    expect(listed).toMatchObject({
      source: "store",
      admin: false,
      passthrough: false,
      budget: { usd: 3, period: "month" },
      spent_usd: 1,
      remaining_usd: 2,
    });
    expect(listed).not.toHaveProperty("key");

    const folder = join(koine.folder, ".koine");
    const stored = readdirSync(folder)
      .map((file) => readFileSync(join(folder, file), "latin1"))
      .join("");
    expect([stored.includes(sha256(json.key)), stored.includes(json.key)]).toEqual([true, false]);
    expect((await revoke("Åse/ci")).status).toBe(200);
  });

  test.each([
    [{}, "name"],
    [{ name: "x", key: "my-own-secret" }, "key"],
    [{ name: "x", budgett: { usd: 1 } }, "budgett"],
    [{ name: "x", budget: { usd: -1 } }, "budget.usd"],
    [{ name: "x", rpm: 0 }, "rpm"],
    [{ name: "two\nlines" }, "name"],
    [{ name: ".." }, "name"],
  ])("refuses %j", async (body, param) => {
    expect(await koine.call("/admin/keys", { body })).toMatchObject({ status: 400, json: { error: { param } } });
  });

  test("gives a name once, and leaves configured keys to the config", async () => {
    expect(statusCounts(await times(5, () => koine.call("/admin/keys", { body: { name: "twice" } })))).toEqual({
      201: 1,
      409: 4,
    });
    expect((await koine.call("/admin/keys", { body: { name: "app" } })).status).toBe(409);
    expect([(await revoke("app")).status, (await change("app", { rpm: 1 })).status]).toEqual([409, 409]);
    expect([(await revoke("nobody")).status, (await change("nobody", {})).status]).toEqual([404, 404]);
  });

  test("changes and removes settings, and rotates the secret without forgetting the spend", async () => {
    const key = await createKey(koine, { name: "changing", models: ["smart"], rpm: 100 });
    expect(await statusWith(key)).toBe(403);
    expect((await change("changing", { models: null })).json).toMatchObject({ rpm: 100, passthrough: true });
    expect(await statusWith(key)).toBe(200);
    const { json } = await change("changing", { rotate: true });
    expect([await statusWith(key), await statusWith(json.key), json.spent_usd]).toEqual([401, 200, 1]);
  });

  test("lets a key under a revoked key's name inherit nothing", async () => {
    const body = { name: "reused", budget: { usd: 1 } };
    const old = await createKey(koine, body);
    const { id } = await koine.clientFor(old).responses.create({ model: "up:one", input: "Hi" });
    expect(await statusWith(old)).toBe(402);
    await revoke("reused");
    const key = await createKey(koine, body);
    expect([await statusWith(old), await statusWith(key)]).toEqual([401, 200]);
    expect((await koine.call(`/v1/responses/${id}`, { key })).status).toBe(404);
  });

  test.runIf(HAS_REDIS)("holds on every replica: a new key at once, a revocation within 5 seconds", async () => {
    const shared = { ...config, store: (await startRedis()).url };
    const [one, other] = await times(2, () => startKoine(shared, { key: ADMIN_KEY }));
    const key = await createKey(one, { name: "shared" });
    expect(await statusWith(key, other)).toBe(200);
    await revoke("shared", one);
    expect(await statusWith(key, one)).toBe(401);
    await expect.poll(() => statusWith(key, other), { timeout: 5000 }).toBe(401);
  });
});

test.each([
  "GET /admin/keys",
  "POST /admin/keys",
  "PATCH /admin/keys/x",
  "DELETE /admin/keys/x",
  "GET /admin/usage",
  "GET /admin/status",
])("%s takes an admin's key", async (route) => {
  const [method, path] = route.split(" ");
  expect((await koine.call(path, { method, key: null })).status).toBe(401);
  expect((await koine.call(path, { method, key: secretOf("app") })).status).toBe(403);
});

describe("/admin/usage", () => {
  const usage = (query) => koine.call(`/admin/usage?${new URLSearchParams(query)}`);

  test("totals by key, model and day", async () => {
    for (const model of ["smart", "up:one", "up:two", "up:unpriced"]) await ask(koine, model, { key: secretOf("app") });
    const { data, total } = (await usage({ key: "app", by: "model" })).json;
    expect(data).toMatchObject([
      { model: "up:one", requests: 2, input_tokens: 40, output_tokens: 20, cost_usd: 2 },
      { model: "up:two", requests: 1, cost_usd: 1 },
      { model: "up:unpriced", requests: 1, cost_usd: 0, unpriced_requests: 1 },
    ]);
    expect(total).toMatchObject({ requests: 4, cost_usd: 3 });
    expect((await usage({ key: "app", by: "key" })).json.data).toEqual([
      { key: "app", key_id: "config:app", ...total },
    ]);
    expect((await usage({ by: "day" })).json.data[0].day).toMatch(/^\d{4}-\d\d-\d\d$/);
    expect((await usage({ to: "2020-01-01" })).json.data).toEqual([]);
  });

  test.each([{ by: "colour" }, { from: "1.2.2030" }, { form: "2030-01-01" }])("refuses %j", async (query) => {
    expect((await usage(query)).status).toBe(400);
  });

  test.each([
    ["=1+1", "'=1+1"],
    ["+1", "'+1"],
    ["-1", "'-1"],
    [" @SUM(A1)", "' @SUM(A1)"],
    ['=HYPERLINK("x","y")', `"'=HYPERLINK(""x"",""y"")"`],
    ["a;=1,b", '"a;=1,b"'],
  ])("writes the name %s in a CSV as text", async (name, cell) => {
    await statusWith(await createKey(koine, { name }));
    const { text, headers } = await usage({ key: name, by: "key", format: "csv" });
    expect(headers.get("content-type")).toBe("text/csv; charset=utf-8");
    expect(text.split("\r\n")[1].split(",key_")[0]).toBe(cell);
  });
});

test("/admin/status shows targets, breakers and the store", async () => {
  expect(await statusOf(koine)).toMatchObject({
    draining: false,
    store: { type: "sqlite", ok: true },
    aliases: [{ name: "smart", strategy: "fallback", targets: ["up:one", "up:two"] }],
    targets: expect.arrayContaining([
      { target: "up:two", breaker: "closed", failures: 0, retry_in_ms: 0, resting_keys: 0 },
    ]),
  });
});
