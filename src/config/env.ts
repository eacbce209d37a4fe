import { existsSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { messageOf } from "../../providers/canonical/errors.ts";
import { parseDotenv } from "./dotenv.ts";
import { ConfigError } from "./faults.ts";
import { readText } from "./text.ts";

export type Env = Record<string, string | undefined>;

/** The environment, over `./.env` if there is one. */
export function readEnv(shell: Env): Env {
  // A Python virtual environment is often a folder of this name.
  if (!existsSync(".env") || !statSync(".env").isFile()) return shell;
  try {
    return { ...parseDotenv(readText(".env")), ...shell };
  } catch (error) {
    throw new ConfigError(".env", [{ path: [], message: messageOf(error) }]);
  }
}

/** A default may hold braces, and so another reference. */
const REFERENCE = /\$(\$?)\{((?:[^{}]|\{[^{}]*\})*)(\}?)/g;

/** Fills in `${VAR}`, `${VAR:-default}` and `${file:PATH}`. `$${` stands for a literal `${`. */
export function expand(value: string, env: Env, folder: string, complain: (message: string) => void): string {
  return value.replace(REFERENCE, (whole, escaped: string, inside: string, closed: string) => {
    if (escaped) return whole.slice(1);
    const [, name, fallback] = /^([A-Za-z_]\w*)(?::-(.*))?$/s.exec(inside) ?? [];
    try {
      if (closed && inside.startsWith("file:")) return readText(resolve(folder, inside.slice("file:".length))).trim();
      if (!closed || !name) throw new Error("holds a malformed reference; write $${ for a literal ${");
      const set = Object.hasOwn(env, name) ? env[name] : undefined;
      const found = fallback === undefined ? set : set || expand(fallback, env, folder, complain);
      if (found === undefined) throw new Error(`the environment variable ${name} is not set`);
      return found;
    } catch (error) {
      complain(messageOf(error));
      return whole;
    }
  });
}
