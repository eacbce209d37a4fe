import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { freePort, serve } from "../../support/http.ts";
import { runKoine, startKoine, tempFolder } from "../../support/koine.ts";
import { ask } from "../../support/team.ts";

function folderWith(files) {
  const folder = tempFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

describe("beside a running gateway", async () => {
  const koine = await startKoine({
    providers: { fake: {} },
    catalog: { "fake:echo": { price: { input: 0, output: 1e6 } } },
  });
  const run = (...args) => runKoine(args, { folder: koine.folder });
  const statusWith = async (key) => (await ask(koine, "fake:echo", { key })).status;

  test("koine keys creates, changes, lists and revokes keys, and koine usage reports on them", async () => {
    const boss = (await run("keys", "create", "boss", "--admin")).stdout.trim();
    expect((await koine.call("/admin/keys", { key: boss })).status).toBe(200);
    expect(await statusWith(null)).toBe(401);

    const app = (
      await run("keys", "create", "=app", "--budget", "1", "--period", "day", "--rpm", "9", "--models", "fake:*, x")
    ).stdout.trim();
    expect([await statusWith(app), await statusWith(app)]).toEqual([200, 402]);
    const updated = JSON.parse(
      (await run("keys", "update", "=app", "--budget", "5", "--rpm", "none", "--json")).stdout,
    );
    expect(updated).toMatchObject({ models: ["fake:*", "x"], budget: { usd: 5, period: "day" } });
    expect(updated).not.toHaveProperty("rpm");
    expect((await run("keys", "list")).stdout).toMatch(/^=app +store +no +fake:\*,x +- +- +\$5\/day +1$/m);

    await run("keys", "revoke", "=app");
    await expect.poll(async () => (await koine.call("/v1/models", { key: app })).status).toBe(401);
    expect((await run("usage", "--by", "model")).stdout).toMatch(
      /^model +requests.*\nfake:echo +1 .* 1\ntotal +1 .* 1\n$/,
    );
    expect((await run("usage", "--by", "key", "--csv")).stdout).toMatch(
      /^key,key_id,requests,.*\r\n'=app,key_\w+,1,.*,1\r\n$/,
    );
  });
});

test.concurrent.for([
  [["frobnicate"], 'There is no command "frobnicate"'],
  [["serve", "--prot", "1"], "--prot"],
  [["serve", "--port", "http"], "--port: expected number"],
  [["check", "--config", "missing.yaml"], "missing.yaml: ENOENT"],
  [["keys", "create"], "needs the key's name"],
  [["keys", "create", "app"], "The first key must be an admin's"],
  [["keys", "revoke", "my", "app"], "takes one name"],
  [["usage", "--by", "colour"], "by[0]"],
])("koine %j exits 1 and says why", async ([args, cause], { expect }) => {
  expect(await runKoine(args)).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining(cause) });
});

test("koine keys says that the store is out of reach", async () => {
  const folder = folderWith({ "koine.yaml": `store: redis://127.0.0.1:${await freePort()}` });
  expect((await runKoine(["keys", "list"], { folder })).stderr).toMatch(/^Cannot reach the store: .*ECONNREFUSED/);
});

test("koine check and koine serve both refuse a faulty config", async () => {
  const folder = folderWith({ "koine.yaml": "keys:\n  - name: app\n    key: ${APP_KEY}\n" });
  const stderr = "koine.yaml:3: keys[0].key: the environment variable APP_KEY is not set\n";
  for (const command of ["check", "serve"])
    expect(await runKoine([command], { folder })).toMatchObject({ code: 1, stderr });
});

test("the config is --config, else KOINE_CONFIG, else koine.yaml", async () => {
  const folder = folderWith({ "koine.yaml": "", "flag.yaml": "", "variable.json": "{}" });
  const checked = async (args, env) => (await runKoine(["check", ...args], { folder, env })).stdout.split("\n")[0];
  const env = { KOINE_CONFIG: "variable.json" };
  expect(await Promise.all([checked(["--config", "flag.yaml"], env), checked([], env), checked([])])).toEqual([
    "flag.yaml is valid.",
    "variable.json is valid.",
    "koine.yaml is valid.",
  ]);
});

test("with no config, providers are found by their variables, in a .env from Windows too", async () => {
  const folder = folderWith({ ".env": Buffer.from("\ufeffANTHROPIC_API_KEY=a\r\nGROQ_API_KEY=g\r\n", "utf16le") });
  const { stdout } = await runKoine(["check"], { folder, env: { OPENAI_API_KEY: "o", GROQ_API_KEY: "" } });
  expect(/Providers: (.*?)\./.exec(stdout)[1].split(", ").sort()).toEqual(["anthropic", "fake", "ollama", "openai"]);
});

test("koine models lists aliases and known models, with price and context window", async () => {
  const config = {
    providers: { anthropic: { api_key: "unused" } },
    models: { sonnet: { targets: ["anthropic:claude-sonnet-4-6"] } },
  };
  const { stdout } = await runKoine(["models", "SONNET"], {
    folder: folderWith({ "koine.yaml": JSON.stringify(config) }),
  });
  expect(stdout).toMatch(/^sonnet +3 +15 +\d{6,} +anthropic:claude-sonnet-4-6$/m);
  expect(stdout).toMatch(/^anthropic:claude-sonnet-4-6 +3 +15 +\d{6,}$/m);
  expect(stdout).not.toContain("haiku");
});

describe("the address is taken from the flags, else the variables, else the file", async () => {
  // The port is taken, so Koine names the address that it wanted, and exits.
  const taken = await Promise.all([0, 1, 2].map(async () => String((await serve(() => {})).server.address().port)));
  const env = { KOINE_HOST: "127.0.0.1", PORT: taken[1] };

  test.concurrent.for([
    ["flags", ["--host", "127.0.0.1", "--port", taken[0]], { ...env, KOINE_HOST: "0.0.0.0" }, "0.0.0.0", taken[0]],
    ["variables", [], env, "0.0.0.0", taken[1]],
    ["file", [], {}, "127.0.0.1", taken[2]],
  ])("%s", async ([, args, env, host, port], { expect }) => {
    const folder = folderWith({ "koine.yaml": `server: { host: ${host}, port: ${taken[2]} }` });
    expect((await runKoine(["serve", ...args], { folder, env })).stderr).toContain(
      `Cannot listen on 127.0.0.1:${port}`,
    );
  });
});
