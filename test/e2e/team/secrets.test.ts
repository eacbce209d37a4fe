import { expect, test } from "vitest";
import { sha256 } from "../../../src/runtime/ids.ts";
import { runKoine, startKoine } from "../../support/koine.ts";
import { MODELS, startProvider } from "../../support/provider.ts";
import { startRedis } from "../../support/redis.ts";
import { ADMIN, ADMIN_KEY, ask, createKey, HAS_REDIS, keyEntry, reload, secretOf } from "../../support/team.ts";

test("no provider key or client key appears in a log line, error, metric or listing", async () => {
  const provider = await startProvider();
  const redis = HAS_REDIS && (await startRedis());
  const config = {
    // Redis's default user has no password, and so takes any.
    store: redis ? redis.url.replace("//", "//default:secret-of-redis@") : undefined,
    keys: [ADMIN, keyEntry("app", { rpm: 1000 })],
    metrics: { token: "secret-of-metrics" },
    providers: {
      ...provider.config,
      odd: {
        type: "openai-compatible",
        base_url: `${provider.url}/odd?access_token=secret-of-query%2B1`,
        api_key: ["secret-of-pool-1", "secret-of-pool-2"],
        headers: { "x-proxy-token": "secret-of-header" },
      },
    },
    routing: { retries: 0, breaker: { failures: 1000 } },
    log: { level: "trace" },
  };
  const koine = await startKoine(config, { key: ADMIN_KEY, env: { KOINE_API_KEY: "secret-of-environment" } });
  const stored = await createKey(koine, { name: "stored" });
  const seen = [];

  for (const status of [400, 401, 429, 500, 200]) {
    // Providers quote a bad key back. This one quotes all that it was sent.
    provider.script = ({ path, headers }) => {
      const body = { error: { message: `Refused: ${path} ${Object.values(headers)}` } };
      return status === 200 ? { text: "Some text.", frames: [`data: ${JSON.stringify(body)}\n\n`] } : { status, body };
    };
    for (const model of [...Object.values(MODELS), "odd:model"]) {
      seen.push(
        await ask(koine, model, { key: secretOf("app") }),
        await ask(koine, model, { key: stored, stream: true }),
      );
    }
  }
  expect(JSON.stringify(seen)).toContain("Bearer [redacted]");
  const sentUpstream = JSON.stringify(provider.requests);
  for (const secret of [stored, secretOf("app")]) expect(sentUpstream).not.toContain(secret);

  seen.push(await ask(koine, "odd:model", { key: "secret-of-nobody" }));
  for (const path of ["/metrics", "/admin/keys", "/admin/status", "/admin/usage", "/v1/models"]) {
    seen.push(await koine.call(path));
    expect(seen.at(-1).status).toBe(200);
  }
  const printed = await runKoine(["keys", "list", "--json"], { folder: koine.folder });
  await reload(koine, 'keys:\n  - { name: new, key: "secret-of-broken-file\n');
  if (redis) {
    await redis.kill();
    seen.push(await koine.call("/admin/status"), await koine.call("/admin/keys"));
  }
  await koine.stop();

  const all = JSON.stringify([seen.map(({ text, headers }) => [text, [...headers]]), printed, koine.output]);
  for (const secret of ["secret-of-", stored, sha256(stored), sha256(ADMIN_KEY)]) {
    expect(
      all
        .split(secret)
        .slice(1)
        .map((after) => after.slice(0, 20)),
    ).toEqual([]);
  }
});
