import type { Model } from "../api/shapes.ts";
import { load, save } from "../lib/storage.ts";
import type { Setup } from "./conversation.ts";

export const OFFLINE_MODEL = "fake:echo";

export function rememberModels(models: string[]): void {
  save("models", models.filter(Boolean));
}

/** The models that the address names; else those last chosen, if still offered; else one that is sure to answer. */
export function startingSetup(offered: Model[]): Setup {
  const named = new URLSearchParams(location.search).getAll("model").filter(Boolean);
  const remembered = [load("models")].flat().map(String);
  const ids = offered.map(({ id }) => id);
  const last = remembered.filter((model) => ids.includes(model));
  const alias = offered.find(({ targets }) => targets)?.id;
  const fallback = alias ?? (ids.includes(OFFLINE_MODEL) ? OFFLINE_MODEL : ids.find((id) => !id.includes("embed")));
  const models = [named, last].find((list) => list.length) ?? [fallback ?? ""];
  return { models: models.slice(0, 2), tools: [], settings: {} };
}
