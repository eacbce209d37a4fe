import { hash } from "node:crypto";

/** Nine letters and digits that depend only on the seed: a form of id that every provider takes. */
export function standIn(seed: string): string {
  return hash("sha256", seed, "base64").replace(/\W/g, "").slice(0, 9);
}
