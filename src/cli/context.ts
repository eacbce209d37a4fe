import { KoineError } from "../../providers/canonical/errors.ts";
import { readEnv } from "../config/env.ts";
import { findConfigFile } from "../config/load.ts";
import { loadSnapshot, type Snapshot } from "../gateway/snapshot.ts";
import { openStore } from "../store/open.ts";
import type { Store } from "../store/store.ts";

export const TEXT = { type: "string" } as const;
export const SWITCH = { type: "boolean" } as const;

export async function loadContext(configFlag: string | undefined) {
  const env = readEnv(process.env);
  const file = findConfigFile(configFlag, env);
  return { env, file, snapshot: await loadSnapshot(file, env) };
}

/** Works on the store itself, so it does not matter whether Koine is running. */
export async function withStore(
  configFlag: string | undefined,
  work: (store: Store, snapshot: Snapshot) => Promise<void>,
): Promise<void> {
  const { snapshot } = await loadContext(configFlag);
  const address = snapshot.config.store;
  if (address === "memory")
    throw new Error("The store is in the serving process's memory. Use the /admin routes instead.");
  const store = await openStore(address);
  try {
    await work(store, snapshot);
  } catch (error) {
    const isOutage = error instanceof KoineError && error.kind === "unavailable";
    throw isOutage ? new Error(`Cannot reach the store: ${error.details.logged}.`) : error;
  } finally {
    await store.close();
  }
}
