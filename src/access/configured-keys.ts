import { secret } from "../config/fields.ts";
import type { LoadedConfig } from "../config/load.ts";
import { sha256 } from "../runtime/ids.ts";
import type { ClientKey } from "./key.ts";

/**
 * Keys by the SHA-256 of their secret. A presented secret is hashed before it is compared with anything,
 * so the time that a look-up takes says nothing about how much of it was right.
 */
export type KeysByDigest = Map<string, ClientKey>;

const ENVIRONMENT_KEY = "admin";

export function configuredKeys({ config, env, complain }: LoadedConfig): KeysByDigest {
  const keys: KeysByDigest = new Map();
  const hasName = (name: string) => [...keys.values()].some((known) => known.name === name);
  for (const [index, { key, key_sha256, ...settings }] of config.keys.entries()) {
    const digest = key_sha256?.toLowerCase() ?? sha256(key ?? "");
    if (hasName(settings.name)) complain(["keys", index, "name"], "is used by an earlier key");
    if (keys.has(digest)) complain(["keys", index], "has the same secret as an earlier key");
    keys.set(digest, { ...settings, id: `config:${settings.name}`, source: "config" });
  }
  if (!env.KOINE_API_KEY) return keys;

  const parsed = secret.safeParse(env.KOINE_API_KEY);
  if (!parsed.success) complain(["KOINE_API_KEY"], "must be one line of plain ASCII");
  // A config may give the same secret limits of its own, and those hold.
  else if (!keys.has(sha256(parsed.data))) {
    const name = hasName(ENVIRONMENT_KEY) ? "KOINE_API_KEY" : ENVIRONMENT_KEY;
    keys.set(sha256(parsed.data), { id: "environment", name, source: "config", admin: true, tools: ["*"] });
  }
  return keys;
}
