import { messageOf } from "../../providers/canonical/errors.ts";
import { MemoryStore } from "./memory.ts";
import type { Store } from "./store.ts";

/** Each backend's library is loaded only if the config names it. */
export async function openStore(address: string): Promise<Store> {
  if (address === "memory") return new MemoryStore();
  const path = address.startsWith("file:") ? address.replace(/^file:(\/\/(?=\/))?/, "") : undefined;
  try {
    return path
      ? new (await import("./sqlite.ts")).SqliteStore(path)
      : await (await import("./redis.ts")).RedisStore.open(address);
  } catch (error) {
    // A Redis URL may hold a password.
    throw new Error(`Cannot open the store ${path ?? "in Redis"}: ${messageOf(error)}.`);
  }
}
