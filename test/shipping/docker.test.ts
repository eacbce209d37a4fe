import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { ValidationSeverity, validate } from "dockerfile-utils";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { isInstalled } from "../support/installed.ts";
import { startKoine } from "../support/koine.ts";
import { startRedis } from "../support/redis.ts";

describe("the Dockerfile", () => {
  const dockerfile = readFileSync("Dockerfile", "utf8");
  const lastStage = dockerfile.split(/^FROM /m).at(-1);

  test("passes the linter", () => {
    const rules = ["instructionCasing", "instructionJSONInSingleQuotes", "instructionWorkdirRelative"];
    const strict = Object.fromEntries(rules.map((rule) => [rule, ValidationSeverity.ERROR]));
    expect([...validate(dockerfile), ...validate(dockerfile, strict)]).toEqual([]);
  });

  test("runs as a user other than root, in the volume", () => {
    expect(lastStage).toMatch(/^USER [1-9]/m);
    expect(lastStage).toContain(`\nVOLUME ${/^WORKDIR (.+)/m.exec(lastStage)[1]}\n`);
  });

  test("has a health check that passes while Koine runs, with no key, and fails after", async () => {
    const [, ...args] = JSON.parse(/^HEALTHCHECK .*?CMD (\[.*?\])$/ms.exec(lastStage)[1]);
    const koine = await startKoine({ providers: { fake: {} } }, { env: { KOINE_API_KEY: "admin-key" } });
    const check = () => promisify(execFile)(process.execPath, args, { env: { PORT: new URL(koine.url).port } });
    await check();
    await koine.stop();
    await expect(check()).rejects.toMatchObject({ code: 1 });
  });
});

describe("the Compose file", () => {
  const text = readFileSync("config/compose.yml", "utf8");
  const { redis, ...replicas } = parse(text, { merge: true }).services;
  const configOf = ({ volumes: [mount], environment }) => {
    const [source, target] = mount.split(":");
    return environment.KOINE_CONFIG.replace(target, join(process.cwd(), "config", source));
  };

  test("has no default secret, and keeps the data of Redis", () => {
    expect(new Set(text.match(/\$\{\w+../g))).toEqual(new Set(["${KOINE_API_KEY:?", "${REDIS_PASSWORD:?"]));
    expect(redis.command.join(" ")).toContain("--appendonly yes");
    expect(redis.volumes).toEqual(["redis:/data"]);
  });

  test.each(Object.keys(replicas))("gives %s time to drain", (name) => {
    const { server } = parse(readFileSync(configOf(replicas[name]), "utf8"));
    expect(Number.parseInt(replicas[name].stop_grace_period, 10) * 1000).toBeGreaterThan(server.drain_ms);
  });

  test.runIf(isInstalled("redis-server"))("configures two replicas that share their keys", async () => {
    const env = { REDIS_URL: (await startRedis()).url, KOINE_API_KEY: "admin-key" };
    const [first, second] = await Promise.all(
      Object.values(replicas).map((replica) =>
        startKoine(undefined, { env: { ...env, KOINE_CONFIG: configOf(replica) }, key: env.KOINE_API_KEY }),
      ),
    );
    const { key } = (await first.call("/admin/keys", { body: { name: "app" } })).json;
    const answer = await second.clientFor(key).responses.create({ model: "fake:echo", input: "Shared." });
    expect(answer.output_text).toBe("Shared.");
  });
});
