import type { KeySettings } from "../config/key-schema.ts";

/** Whoever is calling. */
export interface ClientKey extends KeySettings {
  /** What spend and conversations belong to. A key created under a revoked key's name has another id. */
  id: string;
  name: string;
  source: "config" | "store" | "none";
}

export interface StoredKey {
  id: string;
  name: string;
  sha256: string;
  createdAt: number;
  /** A revoked key's record stays, so that revoking the last key does not make the gateway keyless. */
  revokedAt?: number;
  settings: KeySettings;
}

/** How every secret that Koine issues begins. */
export const SECRET_PREFIX = "sk-koine-";

/** The caller of a gateway that has no keys. */
export const LOCAL_USER: ClientKey = { id: "anonymous", name: "anonymous", source: "none", tools: ["*"], admin: true };
export const ANONYMOUS: ClientKey = { ...LOCAL_USER, admin: false };

export function fromStored({ id, name, settings }: StoredKey): ClientKey {
  return { ...settings, id, name, source: "store" };
}

export function hasPassthrough(key: KeySettings): boolean {
  return key.passthrough ?? !(key.models || key.budget);
}

/** `name` is an alias or a resolved `provider:model`. */
export function mayCall(key: ClientKey, name: string): boolean {
  return key.models?.some((pattern) => matches(pattern, name)) ?? true;
}

/** `*` stands for any text. */
export function matches(pattern: string, name: string): boolean {
  const [first = "", ...pieces] = pattern.split("*");
  const last = pieces.pop();
  if (last === undefined) return pattern === name;
  if (!name.startsWith(first)) return false;
  let at = first.length;
  for (const piece of pieces) {
    const found = name.indexOf(piece, at);
    if (found < 0) return false;
    at = found + piece.length;
  }
  return name.length - at >= last.length && name.endsWith(last);
}
