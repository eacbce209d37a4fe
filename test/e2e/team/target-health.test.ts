import { describe, expect, test } from "vitest";
import { gate } from "../../support/http.ts";
import { startKoine } from "../../support/koine.ts";
import { startProvider } from "../../support/provider.ts";
import { ask, providersAt, rawCall, reload, statusOf, times } from "../../support/team.ts";

const FINE = { text: "Fine, and long enough to pause in." };
const provider = await startProvider();
const configWith = (cooldown_ms) => ({
  providers: {
    ...providersAt(provider, "solo", "spare"),
    pool: provider.entry("pool", { type: "openai-compatible", api_key: ["key-a", "key-b", "key-c"] }),
  },
  models: {
    guarded: { targets: ["solo:guarded", "spare:model"] },
    pooled: { targets: ["pool:pooled", "spare:model"] },
  },
  routing: { retries: 0, breaker: { failures: 2, cooldown_ms } },
});
const koine = await startKoine(configWith(600_000));
const healthOf = async (name) => (await statusOf(koine)).targets.find(({ target }) => target === name);

describe("a pool", () => {
  const letterOf = ({ name, headers }) => (name === "pool" ? headers.authorization.at(-1) : "-");
  /** Makes calls one by one, and gives the keys that they went out with. A dash is the spare target. */
  async function keysUsed(model, calls, statuses = {}) {
    provider.requests.length = 0;
    provider.script = (request) => ({ ...FINE, status: statuses[letterOf(request)] });
    for (let count = 0; count < calls; count++) await ask(koine, model);
    return provider.requests.map(letterOf).join("");
  }

  test("has its keys take turns", async () => {
    expect(await keysUsed("pool:turns", 6)).toBe("abcabc");
  });

  test.each([401, 429])("goes on to the next key after a %i, and rests the first", async (status) => {
    expect(await keysUsed(`pool:${status}`, 4, { a: status })).toBe("abcbc");
    expect(await healthOf(`pool:${status}`)).toMatchObject({ resting_keys: 1, failures: 0 });
  });

  test("does not try another key after a 403", async () => {
    expect(await keysUsed("pool:403", 1, { a: 403 })).toBe("a");
  });

  test("goes last while all its keys rest", async () => {
    expect(await keysUsed("pooled", 2, { a: 429, b: 401, c: 429 })).toBe("abc--");
  });

  test("with no other target left, tries resting keys until one is not refused", async () => {
    expect(await keysUsed("pool:last", 1, { a: 401, b: 401, c: 401 })).toBe("abc");
    expect(await keysUsed("pool:last", 2, { a: 401, b: 401 })).toBe("abcc");
  });
});

describe("a breaker", () => {
  async function trip(model) {
    provider.answers({ status: 500 });
    await times(2, () => ask(koine, model));
    provider.answers(FINE);
  }

  test("counts only failures in a row", async () => {
    provider.answers({ status: 500 }, FINE, { status: 500 });
    for (let count = 0; count < 3; count++) await ask(koine, "solo:flaky");
    expect(await healthOf("solo:flaky")).toMatchObject({ breaker: "closed", failures: 1 });
  });

  test("when open, sends calls to the next target, or answers 503 if there is none", async () => {
    await trip("solo:guarded");
    expect((await ask(koine, "guarded")).json.koine).toMatchObject({ target: "spare:model", attempts: 1 });
    const { status, json, headers } = await ask(koine, "solo:guarded");
    expect([status, json.error.code]).toEqual([503, "breaker_open"]);
    expect(Number(headers.get("retry-after"))).toBeGreaterThan(500);
    expect(await koine.metric("koine_breaker_open", { provider: "solo", model: "guarded" })).toBe(1);
    expect((await ask(koine, "solo:another")).status).toBe(200);
  });

  test("stays open over a reload", async () => {
    await trip("solo:reloaded");
    await reload(koine, configWith(600_000));
    expect((await ask(koine, "solo:reloaded")).status).toBe(503);
  });

  describe("after its cooldown", () => {
    /** Opens it for a moment. Whatever opens it next does so for long. */
    async function halfOpen(model) {
      await reload(koine, configWith(1));
      await trip(model);
      await reload(koine, configWith(600_000));
      expect((await healthOf(model)).breaker).toBe("half_open");
    }

    test.each([
      [200, "closed"],
      [500, "open"],
    ])("lets one probe through, and after a %i is %s", async (status, breaker) => {
      const model = `solo:probe-${status}`;
      await halfOpen(model);
      const { opened, open } = gate();
      provider.answers(opened.then(() => ({ ...FINE, status })));
      const probe = ask(koine, model);
      await expect.poll(() => provider.requests.length).toBe(1);
      expect((await ask(koine, model)).status).toBe(503);
      expect((await healthOf(model)).breaker).toBe("half_open");
      open();
      await probe;
      expect((await healthOf(model)).breaker).toBe(breaker);
    });

    test("probes again if the probe was a client's mistake", async () => {
      await halfOpen("solo:mistake");
      provider.answers({ status: 400 }, FINE);
      expect((await ask(koine, "solo:mistake")).status).toBe(400);
      expect((await ask(koine, "solo:mistake")).status).toBe(200);
    });

    test("lets others through as soon as a streamed probe has begun to answer", async () => {
      await halfOpen("solo:long");
      provider.answers({ ...FINE, pause: { after: 3, until: gate().opened } }, FINE);
      const body = { model: "solo:long", stream: true, messages: [{ role: "user", content: "Hi" }] };
      const probe = await rawCall(`${koine.url}/v1/chat/completions`, { body });
      expect((await ask(koine, "solo:long")).status).toBe(200);
      probe.destroy();
    });
  });
});
