import type { JsonObject } from "./json.ts";

export interface Usage {
  /** Includes both cache counts. */
  input: number;
  /** Includes reasoning. */
  output: number;
  cacheRead: number;
  cacheWrite: number;
  reasoning: number;
  /** The provider gave no final count. */
  estimated?: boolean;
  billing?: Billing;
  /** Further counts in OpenAI Chat's own form, such as `audio_tokens`. */
  chatDetails?: { prompt?: JsonObject; completion?: JsonObject };
}

/** What else bears on the price. */
export interface Billing {
  /** The provider's own figure, in USD. */
  cost?: number;
  /** The tokens that are charged for, where they are not the ones counted. */
  units?: { input: number; output: number };
  serviceTier?: string;
  /** The part of `cacheWrite` that is kept for an hour. */
  cacheWriteHour?: number;
  audioInput?: number;
  audioOutput?: number;
  imageOutput?: number;
  webSearches?: number;
  fileSearches?: number;
}

export const NO_USAGE: Usage = { input: 0, output: 0, cacheRead: 0, cacheWrite: 0, reasoning: 0 };

/** Beyond any real count, and small enough that prices and sums of it stay finite. */
const MAX_COUNT = 1e15;

/** A count from a provider: anything but a positive number is none. */
export function count(value: unknown): number {
  return typeof value === "number" && value > 0 && Number.isFinite(value) ? Math.min(Math.round(value), MAX_COUNT) : 0;
}

export function addUsage(a: Usage, b: Usage): Usage {
  if (a === NO_USAGE) return b;
  return {
    input: a.input + b.input,
    output: a.output + b.output,
    cacheRead: a.cacheRead + b.cacheRead,
    cacheWrite: a.cacheWrite + b.cacheWrite,
    reasoning: a.reasoning + b.reasoning,
    estimated: a.estimated || b.estimated,
  };
}
