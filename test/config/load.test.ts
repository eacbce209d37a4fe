import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { loadSnapshot } from "../../src/gateway/snapshot.ts";
import { tempFolder } from "../support/koine.ts";

const folder = tempFolder();
const file = join(folder, "koine.yaml");

async function load(content, env = {}) {
  writeFileSync(file, content);
  return (await loadSnapshot(file, env)).config;
}
const faultsOf = (content, env) =>
  load(content, env).then(
    () => [],
    ({ message }) => message.replaceAll(file, "").split("\n"),
  );

test("an empty file, and empty sections, give the defaults", async () => {
  const config = await load("");
  expect(config).toMatchObject({
    server: {
      host: "127.0.0.1",
      port: 4000,
      max_body_mb: 32,
      max_in_flight: 20_000,
      heartbeat_ms: 15_000,
      drain_ms: 30_000,
      allow_anonymous: false,
    },
    routing: {
      retries: 2,
      max_attempts: 6,
      backoff_ms: 250,
      timeout_ms: 600_000,
      idle_timeout_ms: 300_000,
      breaker: { failures: 5, cooldown_ms: 30_000 },
    },
    store: "file:.koine/koine.db",
  });
  expect(await load("server:\nkeys:\nmodels:\nrouting:\n  breaker:\n")).toEqual(config);
});

describe("a fault", () => {
  test("is named with its line and path, and so is every other", async () => {
    const config = `server:
  port: eighty
providers:
  work:
    type: openai-compatible
    base_url: \${UNSET}
  mine: {}
models:
  smart:
    targets: ["work:model", "nobody:model"]
keys:
  - name: app
    key: one
    budgett: { usd: 5 }
  - name: app
    key: two
    tools: [weather]
`;
    expect(await faultsOf(config)).toEqual([
      ":2: server.port: expected number, received string",
      ":6: providers.work.base_url: the environment variable UNSET is not set",
      expect.stringContaining(":7: providers.mine: needs a type"),
      ":10: models.smart.targets[1]: is not provider:model with a configured provider",
      ":14: keys[0].budgett: is not a known field",
      ":15: keys[1].name: is used by an earlier key",
      ':17: keys[1].tools[0]: there is no tool or MCP server "weather"',
    ]);
  });

  test.each([
    ["budget: { usd: 5 }", ":1: budget: is not a known field"],
    ["keys:\n  - name: app", ":2: keys[0]: needs either key or key_sha256"],
    ["keys:\n  - { name: app, key: '' }", ":2: keys[0].key: must not be empty"],
    ["keys:\n  - { name: a, key: same }\n  - { name: b, key: same }", ":3: keys[1]: has the same secret"],
    ["keys:\n  - { name: app, key: k, budget: { period: day } }", ":2: keys[0].budget.usd: is required"],
    ["keys:\n  - { name: app, key: !env APP_KEY }", ":2: Unresolved tag"],
    ["keys:\n  - { name: app, key: ${APP_KEY} }", "put quotes around a variable"],
    ["server:\n  cors_origins: [app.example.com]", ":2: server.cors_origins[0]: must be * or an origin"],
    [
      "models:\n  a:\n    targets: ['fake:echo']\n    defaults: { stream: true }",
      ":4: models.a.defaults.stream: is the client's to send",
    ],
    ["store: postgres://db", ":1: store: must be file:PATH"],
    ["log: {}\nlog: {}", ":2: Map keys must be unique"],
    ["server:\n\tport: 1", ":2: Tabs are not allowed"],
    ["server:\n  port: 1\n\thost: a", "indent with spaces, not tabs"],
    ["server:\n  port:\u00a01\n  host: a", "no-break space"],
    ["```yaml\nlog: {}\n```", "remove the ``` lines"],
    ["- a list", "expected object"],
  ])("in %j is %j", async (config, fault) => {
    expect((await faultsOf(config))[0]).toContain(fault);
  });
});

describe("a reference", () => {
  const env = { SET: "value", EMPTY: "", TRICKY: "${SET} $& # a: b" };
  const inConfig = (written) => `server:\n  host: ${JSON.stringify(written)}`;
  writeFileSync(join(folder, "secret"), "\ufefffrom a file\r\n");

  test.each([
    ["a-${SET}-${SET}", "a-value-value"],
    ["${SET:-other}", "value"],
    ["${UNSET:-http://x:1}", "http://x:1"],
    ["${EMPTY:-other}", "other"],
    ["${UNSET:-${SET}}", "value"],
    ["${SET:-${UNSET}}", "value"],
    ["${file:secret}", "from a file"],
    ["${TRICKY}", env.TRICKY],
    ["$${SET} $SET", "${SET} $SET"],
  ])("%s is %s", async (written, value) => {
    expect((await load(inConfig(written), env)).server.host).toBe(value);
  });

  test.each([
    ["${UNSET:-${ALSO_UNSET}}", "ALSO_UNSET is not set"],
    ["${constructor}", "constructor is not set"],
    ["${SET", "malformed reference"],
    ["${SET-other}", "malformed reference"],
    ["${file:missing}", "no such file"],
  ])("%s is a fault", async (written, cause) => {
    expect(await faultsOf(inConfig(written), env)).toEqual([expect.stringContaining(cause)]);
  });

  test("may stand for a number or a switch", async () => {
    const { server } = await load("server:\n  port: ${P}\n  allow_anonymous: ${A:-true}", { P: "8080" });
    expect(server).toMatchObject({ port: 8080, allow_anonymous: true });
  });
});

describe("a file saved as", () => {
  const text = "keys:\n  - name: Åse 🌦\n    key: secret\n";
  const windows = text.replaceAll("\n", "\r\n");

  test.each([
    ["UTF-8 with a BOM and CRLF", `\ufeff${windows}`],
    ["UTF-16LE", Buffer.from(`\ufeff${windows}`, "utf16le")],
    ["UTF-16BE", Buffer.from(`\ufeff${windows}`, "utf16le").swap16()],
    ["UTF-16LE without a BOM", Buffer.from(text, "utf16le")],
  ])("%s reads the same", async (_form, bytes) => {
    expect((await load(bytes)).keys).toEqual([{ name: "Åse 🌦", key: "secret" }]);
  });

  test("a legacy code page is refused, not guessed at", async () => {
    expect(await faultsOf(Buffer.from(text, "latin1"))).toEqual([
      ": line 2 is not valid UTF-8; save the file as UTF-8",
    ]);
  });
});
