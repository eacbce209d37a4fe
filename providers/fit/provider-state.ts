import { KoineError } from "../canonical/errors.ts";
import { isObject } from "../canonical/json.ts";

const STATE_ID =
  /^(file_?(ids?|uri)|vector_store_ids|container_id|cached_?content|file_?search_?store_?names|conversation|previous_response_id)$/i;

/** These name stored things only when they are an id or hold one. */
const STATE_HOLDERS = new Set(["container", "prompt", "audio"]);

export function providerStateError(what: string, param: string): KoineError {
  const message = `This key may not refer to state kept at the provider (${what}). That takes a key with passthrough.`;
  return new KoineError("forbidden", message, { param, code: "passthrough_not_allowed" });
}

/** All clients share the operator's account, so one client's file, container or cache id would work for any other. */
export function forbidProviderState(value: unknown, param: string): void {
  if (typeof value !== "object" || value === null) return;
  for (const [key, inner] of Object.entries(value)) {
    // The names in `metadata` are the client's own.
    if (inner == null || key === "metadata" || (Array.isArray(inner) && !inner.length)) continue;
    const holdsId = STATE_HOLDERS.has(key) && (isObject(inner) ? "id" in inner : key === "container");
    if (holdsId || STATE_ID.test(key)) throw providerStateError(key, param);
    forbidProviderState(inner, param);
  }
}
