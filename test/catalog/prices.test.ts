import { calcPrice } from "@pydantic/genai-prices";
import fc from "fast-check";
import { expect, test } from "vitest";
import { NO_USAGE } from "../../providers/canonical/usage.ts";
import { Pricing } from "../../src/catalog/prices.ts";

const tokens = fc.nat(150_000);
const usages = fc.record({ fresh: tokens, output: tokens, cacheRead: tokens, cacheWrite: tokens });
const million = { ...NO_USAGE, input: 1e6, output: 1e6 };

test.each([
  ["openai", "openai", "gpt-4.1"],
  ["openai", "openai", "gpt-5.4"],
  ["openai", "openai", "gpt-5-mini", "flex"],
  ["openai", "openai", "gpt-4.1", "priority"],
  ["anthropic", "anthropic", "claude-sonnet-4-5"],
  ["google", "google", "gemini-2.5-pro"],
  ["bedrock", "aws", "us.anthropic.claude-sonnet-4-5-20250929-v1:0"],
  ["mistral", "mistral", "mistral-large-latest"],
])("%s agrees with the price list of %s on %s (tier: %s)", (type, providerId, model, serviceTier) => {
  const pricing = new Pricing(type, model, undefined);
  const property = fc.property(usages, ({ fresh, output, cacheRead, cacheWrite }) => {
    const input = fresh + cacheRead + cacheWrite;
    const { total, details } = pricing.cost({
      ...NO_USAGE,
      input,
      output,
      cacheRead,
      cacheWrite,
      billing: { serviceTier },
    });
    const listed = calcPrice(
      { input_tokens: input, output_tokens: output, cache_read_tokens: cacheRead, cache_write_tokens: cacheWrite },
      model,
      { providerId, priceContext: serviceTier && { service_tier: serviceTier } },
    );
    expect(total).toBeCloseTo(listed.total_price, 9);
    expect(Object.values(details).reduce((sum, part) => sum + part)).toBeCloseTo(total, 9);
  });
  fc.assert(property, { seed: 7, numRuns: 40 });
});

test("an unknown price is unknown, and a local model is free", () => {
  expect(new Pricing("openai-compatible", "gpt-4.1", undefined).cost(million)).toBeUndefined();
  expect(new Pricing("ollama", "llama3", undefined).cost(million).total).toBe(0);
});

test("a deployment's name is priced by the model that answered", () => {
  const pricing = new Pricing("azure", "team-chat", undefined);
  expect(pricing.cost(million)).toBeUndefined();
  expect(pricing.cost(million, "gpt-4.1")).toEqual(new Pricing("azure", "gpt-4.1", undefined).cost(million));
});

test("the provider's own figure and billed units come before any count", () => {
  const pricing = new Pricing("cohere", "any", { input: 2, output: 10 });
  expect(pricing.cost(million).total).toBe(12);
  expect(pricing.cost({ ...million, billing: { cost: 0.25 } }).total).toBe(0.25);
  expect(pricing.cost({ ...million, billing: { units: { input: 1000, output: 100 } } }).total).toBe(0.003);
});
