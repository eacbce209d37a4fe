import type { ModelPrice } from "@pydantic/genai-prices";
import type { Usage } from "../../providers/canonical/usage.ts";
import { PRESETS, type ProviderType } from "../../providers/presets.ts";
import type { CatalogEntry } from "../config/schema.ts";
import { generatedEntry, priceListEntry } from "./models.ts";

/** In USD. The details add up to the total. */
export interface Cost {
  total: number;
  details: Record<string, number>;
}

/** Some prices change with the time of day. */
const CARD_LIFETIME_MS = 60_000;
const MAX_CARDS = 16;

/** What one model at one provider costs. Looking a price up is slow, so its rate cards are kept. */
export class Pricing {
  readonly #type: ProviderType;
  readonly #model: string;
  readonly #configured: ModelPrice | undefined;
  readonly #cards = new Map<string, ModelPrice | undefined>();
  #staleAt = 0;

  constructor(type: ProviderType, model: string, price: CatalogEntry["price"]) {
    this.#type = type;
    this.#model = model;
    this.#configured = price && {
      input_mtok: price.input,
      output_mtok: price.output,
      cache_read_mtok: price.cache_read,
      cache_write_mtok: price.cache_write,
      cache_write_1h_mtok: price.cache_write_1h,
      web_searches_kcount: price.web_search ?? priceListEntry(type, model)?.model_price.web_searches_kcount,
    };
  }

  /** The base rates in USD per million tokens, for listings. */
  get rates(): { input: number; output: number } | undefined {
    const card = this.#card(this.#model);
    return card && { input: rateOf(card, "input_mtok", 0) ?? 0, output: rateOf(card, "output_mtok", 0) ?? 0 };
  }

  /** Undefined if the price is unknown. `answeredBy` prices a name that the operator chose, such as an Azure deployment. */
  cost(usage: Usage, answeredBy?: string): Cost | undefined {
    const { cost: stated, serviceTier } = usage.billing ?? {};
    if (stated !== undefined) return { total: stated, details: { provider: stated } };
    const card = this.#card(this.#model, serviceTier) ?? (answeredBy ? this.#card(answeredBy, serviceTier) : undefined);
    return card && costAt(card, usage);
  }

  #card(model: string, serviceTier = ""): ModelPrice | undefined {
    if (this.#configured) return this.#configured;
    const now = Date.now();
    if (now >= this.#staleAt || this.#cards.size > MAX_CARDS) {
      this.#cards.clear();
      this.#staleAt = now - (now % CARD_LIFETIME_MS) + CARD_LIFETIME_MS;
    }
    const key = serviceTier ? `${serviceTier} ${model}` : model;
    if (!this.#cards.has(key)) this.#cards.set(key, listedCard(this.#type, model, serviceTier));
    return this.#cards.get(key);
  }
}

function listedCard(type: ProviderType, model: string, serviceTier: string): ModelPrice | undefined {
  if (PRESETS[type].local) return {};
  const entry = priceListEntry(type, model);
  // The list has variants for some tiers of some models. Any other tier is charged at the standard rates.
  const hasTier = entry?.model.price_variants?.some(({ when }) => when.service_tier === serviceTier);
  const listed = (hasTier ? priceListEntry(type, model, serviceTier) : entry)?.model_price;
  if (listed?.input_mtok !== undefined) return listed;
  const [input, output, cacheRead, cacheWrite] = generatedEntry(type, model)?.price ?? [];
  if (input === undefined) return undefined;
  return {
    input_mtok: input,
    output_mtok: output,
    cache_read_mtok: cacheRead || undefined,
    cache_write_mtok: cacheWrite || undefined,
  };
}

/** A long prompt moves the whole call to a dearer tier. */
function rateOf(card: ModelPrice, name: string, inputTokens: number): number | undefined {
  const price = card[name];
  return typeof price === "object"
    ? (price.tiers.findLast(({ start }) => inputTokens > start)?.price ?? price.base)
    : price;
}

function costAt(card: ModelPrice, usage: Usage): Cost {
  const { billing = {} } = usage;
  const { units, cacheWriteHour = 0, audioInput = 0, audioOutput = 0, imageOutput = 0 } = billing;
  const { input, output, cacheRead, cacheWrite, reasoning } = units
    ? { ...units, cacheRead: 0, cacheWrite: 0, reasoning: 0 }
    : usage;
  const rate = (name: string, otherwise = 0) => rateOf(card, name, input) ?? otherwise;
  const inputRate = rate("input_mtok");
  const outputRate = rate("output_mtok");
  const writeRate = rate("cache_write_mtok", inputRate);
  /** The cost of some tokens beyond what the plain rate has already charged for them. */
  const premium = (tokens: number, name: string, plain: number) => (tokens ? tokens * (rate(name, plain) - plain) : 0);

  const uncached = Math.max(0, input - cacheRead - cacheWrite);
  const written =
    output * outputRate +
    premium(audioOutput, "output_audio_mtok", outputRate) +
    premium(imageOutput, "output_image_mtok", outputRate) +
    premium(reasoning, "output_reasoning_mtok", outputRate);
  const fees =
    (billing.webSearches ?? 0) * rate("web_searches_kcount") +
    (billing.fileSearches ?? 0) * rate("storage_searches_kcount") +
    rate("requests_kcount");
  const details = {
    input: round((uncached * inputRate + premium(audioInput, "input_audio_mtok", inputRate)) / 1e6),
    output: round(written / 1e6),
    cache_read: round((cacheRead * rate("cache_read_mtok", inputRate)) / 1e6),
    cache_write: round((cacheWrite * writeRate + premium(cacheWriteHour, "cache_write_1h_mtok", writeRate)) / 1e6),
    tools: round(fees / 1e3),
  };
  return {
    total: round(details.input + details.output + details.cache_read + details.cache_write + details.tools),
    details,
  };
}

export function addCost(a: Cost, b: Cost): Cost {
  const details = { ...a.details };
  for (const [name, usd] of Object.entries(b.details)) details[name] = round((details[name] ?? 0) + usd);
  return { total: round(a.total + b.total), details };
}

/** Far below any price, and enough to keep floating-point noise out of the figures. */
function round(usd: number): number {
  return Math.round(usd * 1e12) / 1e12;
}
