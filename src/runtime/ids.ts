import { hash, randomUUID } from "node:crypto";

/** Unguessable: the prefix, an underscore and 32 hex digits. */
export function newId(prefix: string): string {
  return `${prefix}_${randomUUID().replaceAll("-", "")}`;
}

/** Whether a client's text could be an id of ours, and so is worth looking up. */
export function couldBeId(text: string): boolean {
  return /^[\w-]{20,80}$/.test(text);
}

export function sha256(text: string): string {
  return hash("sha256", text);
}

/** For each item, a digest of everything up to and including it. Equal prefixes of two lists get equal digests. */
export function rollingDigests(items: unknown[], seed = ""): string[] {
  let digest = seed;
  return items.map((item) => {
    digest = hash("sha256", digest + JSON.stringify(item), "base64url");
    return digest;
  });
}
