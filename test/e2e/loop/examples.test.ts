import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Webhook } from "standardwebhooks";
import { describe, expect, test } from "vitest";
import { atEnd, startKoine, tempFolder } from "../../support/koine.ts";
import { SECRET } from "../../support/loop.ts";

const fromRoot = (path) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));

/** Runs an example's server, and gives its port. */
async function startServer(name, env, ...args) {
  const child = spawn(process.execPath, [fromRoot(`examples/${name}/server.mjs`), ...args], {
    env: { PATH: process.env.PATH, WEATHER_PORT: "0", WORKSPACE_PORT: "0", ...env },
  });
  atEnd(() => child.kill());
  const [line] = await once(child.stdout, "data");
  return /:(\d+)$/m.exec(String(line))[1];
}

async function askExample(name, env, model, content) {
  const { client } = await startKoine(undefined, { env, args: ["--config", fromRoot(`examples/${name}/koine.yaml`)] });
  return (await client.chat.completions.create({ model, messages: [{ role: "user", content }] })).choices[0].message
    .content;
}

/** Calls a tool as Koine would, but signed by the standard's own library. */
async function post(port, name, args, { secret = SECRET, at = new Date(), signal } = {}) {
  const body = JSON.stringify({ type: "tool.call", name, arguments: args });
  const headers = {
    "webhook-id": "msg_1",
    "webhook-timestamp": String(Math.floor(at / 1000)),
    "webhook-signature": new Webhook(secret).sign("msg_1", at, body),
  };
  const answer = await fetch(`http://127.0.0.1:${port}`, { method: "POST", headers, body, signal });
  return [answer.status, await answer.text()];
}

describe("webhook", () => {
  test("answers through Koine, offline and with no setting", async () => {
    expect(await askExample("webhook", { WEATHER_PORT: await startServer("webhook") }, "agent", "Oslo")).toBe(
      'The tool weather answered: {"city":"Oslo","sky":"sunny","celsius":21}',
    );
  });

  test("takes only calls that are signed with its secret, and recent", async () => {
    const port = await startServer("webhook", { WEATHER_SECRET: SECRET });
    const statusWith = async (options) => (await post(port, "weather", { city: "Oslo" }, options))[0];
    expect(await statusWith({})).toBe(200);
    expect(await statusWith({ secret: "whsec_b3RoZXI=" })).toBe(401);
    expect(await statusWith({ at: new Date(Date.now() - 600_000) })).toBe(401);
    expect((await fetch(`http://127.0.0.1:${port}`, { method: "POST", body: "{}" })).status).toBe(401);
  });
});

describe("workspace", async () => {
  const base = tempFolder();
  const [root, outside] = [join(base, "work"), join(base, "work-not")];
  for (const folder of [root, outside]) mkdirSync(folder);
  writeFileSync(join(outside, "private"), "private");
  const links = { folder: outside, file: join(outside, "private"), dangling: join(outside, "new"), home: root };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(root, name));
  const env = { WORKSPACE_SECRET: SECRET };
  const port = await startServer("workspace", env, root);
  const call = (name, args) => post(port, name, args);

  test("works through Koine", async () => {
    const answer = await askExample("workspace", { ...env, WORKSPACE_PORT: port }, "coder", "write");
    expect(answer).toBe("The tool write answered: Wrote write.");
    expect(readFileSync(join(root, "write"), "utf8")).toBe("write");
  });

  test("writes, edits, reads and lists, also through a link that stays inside", async () => {
    await call("write", { path: "..notes/a.txt", content: "one two two" });
    await call("edit", { path: "..notes/a.txt", old_text: "one", new_text: "$&" });
    expect(await call("edit", { path: "..notes/a.txt", old_text: "two", new_text: "" })).toEqual([
      400,
      expect.stringContaining("2 times"),
    ]);
    expect(await call("read", { path: "home/..notes/a.txt" })).toEqual([200, "$& two two"]);
    expect(await call("read", { path: "..notes" })).toEqual([200, "a.txt"]);
  });

  test("keeps notes for the next process", async () => {
    for (const name of ["kept", "lost"]) await call("memory", { action: "save", name, text: "a note" });
    await call("memory", { action: "forget", name: "lost" });
    expect(await post(await startServer("workspace", env, root), "memory", { action: "list" })).toEqual([
      200,
      '{"kept":"a note"}',
    ]);
  });

  test.each([
    "../work-not/private",
    "a/../../work-not/new",
    "folder/private",
    "folder/a/b",
    "file",
    "dangling",
    "dangling/a",
    "ABSOLUTE",
  ])("refuses the path %s", async (given) => {
    const path = given.replace("ABSOLUTE", links.file);
    for (const name of ["read", "write", "edit"]) {
      const answer = await call(name, { path, content: "changed", old_text: "private", new_text: "changed" });
      expect(answer).toEqual([400, expect.stringMatching(/outside the workspace|broken symlink/)]);
    }
    expect([readdirSync(outside), readFileSync(links.file, "utf8")]).toEqual([["private"], "private"]);
  });

  test("has bash only behind its flag, without the secret, and ends a command when Koine hangs up", async () => {
    const command = 'basename "$PWD"; echo "[$WORKSPACE_SECRET]"; exit 3';
    expect((await call("bash", { command }))[0]).toBe(404);
    const withBash = await startServer("workspace", env, root, "--allow-bash");
    expect(await post(withBash, "bash", { command })).toEqual([200, '{"exit_code":3,"output":"work\\n[]\\n"}']);

    const hangUp = new AbortController();
    const waiting = post(
      withBash,
      "bash",
      { command: "echo $$ > new; mv new pid; sleep 50" },
      { signal: hangUp.signal },
    );
    await expect.poll(() => existsSync(join(root, "pid"))).toBe(true);
    hangUp.abort();
    await expect(waiting).rejects.toThrow(/abort/);
    const pid = readFileSync(join(root, "pid"), "utf8").trim();
    await expect.poll(() => spawnSync("bash", ["-c", `kill -0 ${pid}`]).status).toBe(1);
  });

  test("does not start without a secret", () => {
    const { status, stderr } = spawnSync(process.execPath, [fromRoot("examples/workspace/server.mjs"), root], {
      env: {},
    });
    expect([status, String(stderr)]).toEqual([1, expect.stringContaining("WORKSPACE_SECRET")]);
  });
});

describe("hooks", () => {
  test("the module keeps addresses from the model", async () => {
    const parts = ["Write to ann@example.com", "and b.o+b@mail.example.org."].map((text) => ({ type: "text", text }));
    expect(await askExample("hooks", {}, "fake:echo", parts)).toBe("Write to [email]\nand [email].");
  });

  test("the module passes a strict check against the package's types", () => {
    const flags = [
      "--ignoreConfig",
      "--noEmit",
      "--strict",
      "--allowJs",
      "--module",
      "nodenext",
      "examples/hooks/redact.mjs",
    ];
    const { status, stdout } = spawnSync(fromRoot("node_modules/.bin/tsc"), flags, { cwd: fromRoot("") });
    expect([status, String(stdout)]).toEqual([0, ""]);
  });
});
