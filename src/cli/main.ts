#!/usr/bin/env node
import { messageOf } from "../../providers/canonical/errors.ts";
import { VERSION } from "../runtime/version.ts";

const HELP = `Koine ${VERSION}, an LLM gateway

  koine serve [--host H] [--port N]      Serve, by default on 127.0.0.1:4000
  koine check                            Check the config
  koine models [TEXT]                    List aliases and known models, with prices
  koine keys create NAME [SETTINGS]      Create a key, and print its secret once
  koine keys update NAME [SETTINGS] [--rotate]
  koine keys list [--json]
  koine keys revoke NAME
  koine usage [--by key|model|day] [--from DAY] [--to DAY] [--key NAME] [--csv | --json]

SETTINGS: --admin --passthrough (or --no-admin, --no-passthrough) --models A,B --tools A,B
          --rpm N --tpm N --max-concurrent N --budget USD --period day|month|total
          In an update, "none" removes a setting.

Every command takes --config FILE. The default is KOINE_CONFIG, else ./koine.yaml, else no config.`;

/** Each command loads only what it needs. */
const COMMANDS = new Map<string, () => Promise<(args: string[]) => Promise<void>>>([
  ["serve", async () => (await import("./serve.ts")).serve],
  ["check", async () => (await import("./inspect.ts")).check],
  ["models", async () => (await import("./inspect.ts")).models],
  ["keys", async () => (await import("./keys.ts")).keys],
  ["usage", async () => (await import("./usage.ts")).usage],
]);

const [name = "help", ...args] = process.argv.slice(2);
const command = COMMANDS.get(name);

// A reader such as `head` may leave early.
process.stdout.on("error", () => {});

if (name === "--version" || name === "-v") console.log(VERSION);
else if (name === "help" || [name, ...args].some((word) => word === "--help" || word === "-h")) console.log(HELP);
else {
  try {
    if (!command) throw new Error(`There is no command "${name}".\n\n${HELP}`);
    await (await command())(args);
  } catch (error) {
    process.stderr.write(`${messageOf(error)}\n`, () => process.exit(1));
  }
}
