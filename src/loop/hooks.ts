import { statSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { KoineError, messageOf } from "../../providers/canonical/errors.ts";
import { isObject, type JsonObject, stringifyExact } from "../../providers/canonical/json.ts";
import type { LoadedConfig } from "../config/load.ts";
import type { HookConfig } from "../config/schema.ts";
import type { Exchange } from "../gateway/exchange.ts";
import { newId } from "../runtime/ids.ts";
import { HOOK_POINTS, type HookPoint } from "./hook-types.ts";
import { signedPost } from "./signed-post.ts";

/** A webhook or a module, behind one interface. */
export interface Hook {
  /** Its place in the config, for the log. */
  label: string;
  points: Set<HookPoint>;
  config: HookConfig;
  /** Gives the answer unchecked. */
  call(event: JsonObject & { type: HookPoint }, exchange: Exchange): Promise<unknown>;
}

/** An edited history comes back whole, images included. */
const MAX_ANSWER_CHARS = 64 * 2 ** 20;

export async function loadHooks({ config, folder, complain }: LoadedConfig): Promise<Hook[]> {
  const hooks: Hook[] = [];
  for (const [index, entry] of config.hooks.entries()) {
    try {
      const hook = entry.url
        ? webhookHook(entry, entry.url)
        : await moduleHook(entry, resolve(folder, entry.module ?? ""));
      hooks.push({ label: `hooks[${index}]`, config: entry, ...hook });
    } catch (error) {
      complain(["hooks", index, "module"], messageOf(error));
    }
  }
  return hooks;
}

function webhookHook(config: HookConfig, url: string): Pick<Hook, "points" | "call"> {
  return {
    points: new Set(config.on ?? HOOK_POINTS),
    async call(event, exchange) {
      const { ok, status, text } = await signedPost(
        exchange,
        { ...config, url },
        newId("msg"),
        event,
        MAX_ANSWER_CHARS,
      );
      if (!ok) throw new KoineError("failed", `it answered HTTP ${status}`);
      return text.trim() ? JSON.parse(text) : undefined;
    },
  };
}

async function moduleHook(config: HookConfig, path: string): Promise<Pick<Hook, "points" | "call">> {
  // The query makes a reload pick up a changed file.
  const loaded: JsonObject = await import(`${pathToFileURL(path)}?changed=${statSync(path).mtimeMs}`);
  const functions = { ...(isObject(loaded.default) && loaded.default), ...loaded } as Record<
    HookPoint,
    (event: unknown) => unknown
  >;
  const exported = (point: HookPoint) => typeof functions[point] === "function";
  const missing = config.on?.find((point) => !exported(point));
  if (missing) throw new Error(`exports no function ${missing}`);
  const points = new Set(config.on ?? HOOK_POINTS.filter(exported));
  if (!points.size) throw new Error(`exports none of the functions ${HOOK_POINTS.join(", ")}`);
  // A module gets a copy, as a webhook does, so that it changes things only through its answer.
  return { points, call: async (event) => functions[event.type](JSON.parse(stringifyExact(event))) };
}
