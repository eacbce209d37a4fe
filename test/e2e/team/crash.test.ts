import { test } from "vitest";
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
  times,
} from "../../support/team.ts";

const CALLERS = 8;
const FREED_WITHIN_MS = 30_000;
const stores = { SQLite: sqliteAddress(), ...(HAS_REDIS && { Redis: (await startRedis()).url }) };

test.concurrent.for(Object.keys(stores))(
  "after kill -9 on %s, spend and keys are there, and only the dead process's reservations come free",
  { timeout: 90_000 },
  async (name, { expect }) => {
    const never = gate().opened;
    const provider = await startProvider((request) => (request.text.includes("Wait") ? never : { text: "Done." }));
    const config = {
      store: stores[name],
      keys: [ADMIN],
      providers: providersAt(provider, "up"),
      catalog: { "up:model": DOLLAR_A_CALL },
    };
    const [doomed, survivor] = await times(2, () => startKoine(config, { key: ADMIN_KEY }));
    const busy = await createKey(doomed, { name: "busy", budget: { usd: 1e6 } });
    const stuck = await createKey(doomed, { name: "stuck", budget: { usd: 1 }, max_concurrent: 1 });
    const patient = await createKey(doomed, { name: "patient", budget: { usd: 1 } });
    ask(survivor, "up:model", { key: patient, text: "Wait" }).catch(() => {});
    ask(doomed, "up:model", { key: stuck, text: "Wait" }).catch(() => {});
    await expect.poll(() => provider.requests.length).toBe(2);

    let finished = 0;
    await times(CALLERS, async (index) => {
      const call = () => ask(doomed, "up:model", { key: busy, stream: index % 2 === 0 }).catch(() => undefined);
      while ((await call())?.status === 200) if (++finished === 100) doomed.signal("SIGKILL");
    });
    expect(await doomed.exited).toBe("SIGKILL");
    const killedAt = Date.now();

    const reborn = await startKoine(config, { key: ADMIN_KEY });
    const { spent_usd } = await keyState(reborn, "busy");
    expect(spent_usd).toBeGreaterThanOrEqual(finished);
    expect(spent_usd).toBeLessThanOrEqual(finished + CALLERS);
    expect((await ask(reborn, "up:model", { key: busy })).status).toBe(200);
    expect((await ask(reborn, "up:model", { key: stuck })).status).toBe(429);

    const reserved = () =>
      Promise.all(["busy", "stuck"].map(async (key) => (await keyState(reborn, key)).reserved_usd));
    await expect.poll(reserved, { interval: 500, timeout: killedAt + FREED_WITHIN_MS - Date.now() }).toEqual([0, 0]);
    expect((await ask(reborn, "up:model", { key: stuck })).status).toBe(200);
    // This one is the oldest of all, and stands because its process renews it.
    expect((await keyState(reborn, "patient")).reserved_usd).toBe(1);
  },
);
