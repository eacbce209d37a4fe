import { generateKeyPairSync } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { expect, test } from "vitest";
import { PRESETS } from "../../providers/presets.ts";
import { loadSnapshot } from "../../src/gateway/snapshot.ts";
import { HOOK_POINTS } from "../../src/loop/hook-types.ts";
import { CONFIG_EXAMPLES } from "../support/config-examples.ts";
import { tempFolder } from "../support/koine.ts";

const SERVICE_ACCOUNT = JSON.stringify({
  type: "service_account",
  project_id: "example",
  client_email: "koine@example.test",
  token_uri: "http://127.0.0.1:9/token",
  private_key: generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ type: "pkcs8", format: "pem" }),
});

/** What a reader would put in a variable or a file of this name. Loading a config contacts nothing. */
const DUMMIES = [
  [/redis/i, "redis://127.0.0.1:9"],
  [/_(url|endpoint)$/i, "http://127.0.0.1:9/v1"],
  [/port$/i, "4000"],
  [/sha256/i, "0".repeat(64)],
  [/region|location/i, "us-east-1"],
  [/\.json$|credentials|service.account/i, SERVICE_ACCOUNT],
];
const dummyFor = (name) => DUMMIES.find(([pattern]) => pattern.test(name))?.[1] ?? `dummy-${name}`;

const USUAL_VARIABLES = Object.values(PRESETS).flatMap(({ keyVariables = [] }) => keyVariables);

/** Writes the example to a new folder, with the files that it names. A file's hook modules are its real ones. */
function stage({ text, folder: home }) {
  const folder = tempFolder();
  const write = (name, content) => {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    return path;
  };
  const staged = text
    .replace(/(?<=\$\{file:)[^}]+/g, (path) => write(path, dummyFor(path)))
    .replace(/(?<=\bmodule: "?)[^\s",}]+/g, (path) =>
      home ? resolve(home, path) : write(path, HOOK_POINTS.map((point) => `export function ${point}() {}`).join("\n")),
    );
  return write("koine.yaml", staged);
}

test.each(CONFIG_EXAMPLES.map((example) => [example.name, example]))("%s loads", async (_name, example) => {
  const variables = [...USUAL_VARIABLES, ...(example.text.match(/(?<=\$\{)\w+(?=\})/g) ?? [])];
  const env = Object.fromEntries(variables.map((name) => [name, dummyFor(name)]));
  await expect(loadSnapshot(stage(example), env)).resolves.toHaveProperty("config");
});
