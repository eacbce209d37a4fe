import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { CONFIG_EXAMPLES } from "../support/config-examples.ts";
import { tempFolder } from "../support/koine.ts";

const file = join(tempFolder(), "schema.json");
execFileSync(process.execPath, ["scripts/write-config-schema.mjs", file]);
const schema = JSON.parse(readFileSync(file, "utf8"));
const validate = new Ajv({
  allowUnionTypes: true,
  strictTypes: false,
  strictTuples: false,
  unicodeRegExp: false,
}).compile(schema);

const faultsOf = (yaml) => (validate(parse(yaml, { merge: true })) ? [] : validate.errors);

test("config/koine.schema.json is current: npm run generate:schema", () => {
  expect(JSON.parse(readFileSync("config/koine.schema.json", "utf8"))).toEqual(schema);
});

test.each(CONFIG_EXAMPLES.map(({ name, text }) => [name, text]))("it accepts %s", (_name, text) => {
  expect(faultsOf(text)).toEqual([]);
});

test.each([
  "",
  ...Object.keys(schema.properties).flatMap((section) => (section === "store" ? [] : `${section}:`)),
  "providers: { fake: }",
  "routing: { breaker: }",
  "server: { port: '${PORT}', max_body_mb: '${MB:-8}', allow_anonymous: '${OPEN}' }",
  "providers: { work: { type: '${TYPE}', base_url: '${URL}/v1', region: '${REGION}' } }",
  "keys: [{ name: app, key_sha256: '${HASH}', budget: { usd: '${USD}', period: '${PERIOD}' } }]",
  "models: { cheap: { targets: [{ target: 'fake:echo', weight: '${WEIGHT}' }] } }",
  "store: ${file:/run/secrets/redis}",
])("it accepts %j", (yaml) => {
  expect(faultsOf(yaml)).toEqual([]);
});

test.each([
  ["sever: {}", ""],
  ["keys: [{ name: app, key: k, buget: { usd: 1 } }]", "/keys/0"],
  ["keys: [{ name: app, key: k, budget: { period: day } }]", "/keys/0/budget"],
  ["server: { port: high }", "/server/port"],
  ["server: { port: 70000 }", "/server/port"],
  ["metrics: { public: maybe }", "/metrics/public"],
  ["log: { level: loud }", "/log/level"],
  ["tools: { weather: { url: example.com } }", "/tools/weather/url"],
  ["store: postgres://db", "/store"],
])("it refuses %j", (yaml, instancePath) => {
  expect(faultsOf(yaml)).toContainEqual(expect.objectContaining({ instancePath }));
});

test("it gives editors the defaults", () => {
  expect(schema.properties.server.properties).toMatchObject({
    port: { default: 4000 },
    allow_anonymous: { default: false },
  });
});
