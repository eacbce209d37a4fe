import { describe, expect, test } from "vitest";
import { sha256 } from "../../../src/runtime/ids.ts";
import { runKoine, startKoine } from "../../support/koine.ts";
import { ask, createKey, keyEntry, rawCall, reload, secretOf } from "../../support/team.ts";

const BASE = { providers: { fake: {} } };
const APP = "https://app.example.com";

async function statusOf(koine, path, headers = {}) {
  return (await rawCall(koine.url + path, { headers })).resume().statusCode;
}
const statuses = (koine, headers) =>
  Promise.all(
    ["/v1/models", "/metrics", "/admin/keys", "/healthz", "/readyz"].map((path) => statusOf(koine, path, headers)),
  );

describe("with no keys", async () => {
  const koine = await startKoine({ ...BASE, server: { cors_origins: ["https://App.example.com/"] } });

  test.each([
    {},
    { authorization: "Bearer anything" },
    { host: "localhost:4000" },
    { host: "[::1]:4000" },
    { origin: koine.url },
    { origin: APP },
  ])("a local caller may do everything: %j", async (headers) =>
    expect(await statuses(koine, headers)).toEqual([200, 200, 200, 200, 200]),
  );

  test.each([
    { origin: "https://other.example.com" },
    { origin: "http://localhost:3000" },
    { origin: "null" },
    { host: "other.example.com" },
    { host: "127.0.0.1.example.com" },
    { forwarded: "for=192.0.2.1" },
    { "x-forwarded-proto": "https" },
  ])("a web page or a proxy gets only the health routes: %j", async (headers) => {
    expect(await statuses(koine, headers)).toEqual([403, 403, 403, 200, 200]);
  });

  test("a listed origin gets CORS headers, on errors too, and another gets none", async () => {
    const preflight = (origin) =>
      koine.call("/v1/chat/completions", {
        method: "OPTIONS",
        headers: { origin, "access-control-request-headers": "authorization, x-stainless-os" },
      });
    expect(Object.fromEntries((await preflight(APP)).headers)).toMatchObject({
      "access-control-allow-origin": APP,
      "access-control-allow-headers": "authorization, x-stainless-os",
    });
    expect((await preflight("https://other.example.com")).headers.has("access-control-allow-origin")).toBe(false);
    for (const model of ["fake:echo", "missing"]) {
      const { headers } = await ask(koine, model, { stream: true, headers: { origin: APP } });
      expect(headers.get("access-control-allow-origin")).toBe(APP);
    }
  });

  test("a wildcard among the origins does not let every page in", async () => {
    await reload(koine, { ...BASE, server: { cors_origins: ["*"] } });
    expect(await statusOf(koine, "/v1/models", { origin: APP })).toBe(403);
  });

  test("allow_anonymous opens /v1 and /metrics to all, and closes /admin to all", async () => {
    await reload(koine, { ...BASE, server: { allow_anonymous: true } });
    for (const headers of [{}, { host: "other.example.com", "x-forwarded-for": "192.0.2.1" }]) {
      expect(await statuses(koine, headers)).toEqual([200, 200, 403, 200, 200]);
    }
  });

  test("Koine will not listen beyond loopback", async () => {
    const { code, stderr } = await runKoine(["serve", "--host", "0.0.0.0", "--port", "0"]);
    expect([code, stderr]).toEqual([1, expect.stringContaining("no keys, so it will not listen on 0.0.0.0")]);
  });
});

describe("with keys", async () => {
  const keys = [keyEntry("app"), { name: "hashed", key_sha256: sha256("a hashed secret").toUpperCase() }];
  const config = { ...BASE, keys, metrics: { token: "scraper" } };
  const koine = await startKoine(config, { env: { KOINE_API_KEY: "from-the-environment" } });

  test.each([
    [{}, [401, 401, 401]],
    [{ authorization: "Bearer wrong" }, [401, 401, 401]],
    [{ authorization: `Bearer ${keys[1].key_sha256}` }, [401, 401, 401]],
    [{ authorization: `bearer ${secretOf("app")}` }, [200, 403, 403]],
    [{ "api-key": secretOf("app") }, [200, 403, 403]],
    [{ "x-api-key": "a hashed secret", host: "other.example.com" }, [200, 403, 403]],
    [{ authorization: "Bearer scraper" }, [401, 200, 401]],
    [{ authorization: "Bearer from-the-environment" }, [200, 200, 200]],
  ])("%j gets %j on /v1, /metrics and /admin", async (headers, wanted) => {
    expect(await statuses(koine, headers)).toEqual([...wanted, 200, 200]);
  });

  test("metrics.public opens /metrics, and allow_anonymous opens nothing", async () => {
    await reload(koine, { ...config, metrics: { public: true }, server: { allow_anonymous: true } });
    expect(await statuses(koine)).toEqual([401, 200, 401, 200, 200]);
  });
});

describe("the door stays shut", () => {
  test("after the last key is revoked, also over a restart; and the first key must be an admin's", async () => {
    const koine = await startKoine(BASE);
    expect(await koine.call("/admin/keys", { body: { name: "app" } })).toMatchObject({
      status: 400,
      json: { error: { param: "admin" } },
    });
    const key = await createKey(koine, { name: "boss", admin: true });
    expect(await statusOf(koine, "/v1/models")).toBe(401);
    expect((await koine.call("/admin/keys/boss", { method: "DELETE", key })).status).toBe(200);
    expect(await statuses(koine)).toEqual([401, 401, 401, 200, 200]);
    await koine.stop();
    expect(await statuses(await startKoine(BASE, { folder: koine.folder }))).toEqual([401, 401, 401, 200, 200]);
  });

  test("after a reload removes the last key", async () => {
    const koine = await startKoine({ ...BASE, keys: [keyEntry("app")] });
    await reload(koine, BASE);
    for (const headers of [{}, { "api-key": secretOf("app") }])
      expect(await statuses(koine, headers)).toEqual([401, 401, 401, 200, 200]);
  });
});
