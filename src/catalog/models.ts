import { createRequire } from "node:module";
import type { Traits } from "../../providers/canonical/traits.ts";
import { PRESETS, type ProviderType } from "../../providers/presets.ts";
import generated from "./models.json" with { type: "json" };

interface Generated {
  context: number;
  output: number;
  reasons: boolean;
  images: boolean;
  /** Input, output, cache read and cache write, in USD per million tokens. */
  price?: number[];
}

const require = createRequire(import.meta.url);

/** Loaded when a model is first looked up: it takes a tenth of a second, and most commands never need it. */
function priceList(): typeof import("@pydantic/genai-prices") {
  return require("@pydantic/genai-prices");
}

const GENERATED: Record<string, Generated | undefined> = generated;

export function generatedEntry(type: ProviderType, model: string): Generated | undefined {
  // Dated snapshots have the limits of the model that they pin.
  return GENERATED[`${type}:${model}`] ?? GENERATED[`${type}:${model.replace(/(-\d{4}-\d\d-\d\d|[-@]\d{8})$/, "")}`];
}

export function priceListEntry(type: ProviderType, model: string, serviceTier?: string) {
  const providerId = PRESETS[type].priceList;
  const priceContext = serviceTier ? { service_tier: serviceTier } : undefined;
  return providerId ? (priceList().calcPrice({}, model, { providerId, priceContext }) ?? undefined) : undefined;
}

/** What the catalog can tell of a model's limits and abilities. */
export function knownTraits(type: ProviderType, model: string): Partial<Traits> {
  const entry = generatedEntry(type, model);
  const contextWindow = priceListEntry(type, model)?.model.context_window;
  if (!entry) return { contextWindow };
  return {
    // Each source understates some windows: one gives a price tier's limit, the other an old one.
    contextWindow: Math.max(contextWindow ?? 0, entry.context),
    maxOutput: entry.output,
    ...(!entry.reasons && { efforts: [], defaultEffort: "none" }),
  };
}

/** By its exact id: look-ups match loosely, so endless mistyped ids would pass for known. */
export function isCatalogued(type: ProviderType, model: string): boolean {
  if (PRESETS[type].offline) return model === "echo";
  return `${type}:${model}` in GENERATED || priceListEntry(type, model)?.model.id === model;
}

/** The ids worth listing. The generated file has chat models only, and not every vendor's. */
export function knownModels(type: ProviderType): string[] {
  const { priceList: providerId, offline } = PRESETS[type];
  if (offline) return ["echo"];
  const chat = Object.keys(GENERATED).flatMap((name) =>
    name.startsWith(`${type}:`) ? name.slice(type.length + 1) : [],
  );
  const priced =
    (providerId &&
      priceList()
        .findProvider({ providerId })
        ?.models.filter(({ deprecated }) => !deprecated)) ||
    [];
  return [...new Set([...chat, ...priced.map(({ id }) => id).filter((id) => !chat.length || id.includes("embed"))])];
}
