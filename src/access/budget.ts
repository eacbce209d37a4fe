import { DEFAULT_PERIOD, type PERIODS } from "../config/key-schema.ts";
import type { Change, Claim, Store, UsageRow } from "../store/store.ts";
import type { ClientKey } from "./key.ts";

type Period = (typeof PERIODS)[number];

export const DAY_MS = 86_400_000;

// Money is stored in billionths of a dollar, so that sums are exact.
export const toNanos = (usd: number) => Math.round(usd * 1e9);
export const toUsd = (nanos: number) => nanos / 1e9;

export function dayOf(time: number): string {
  // Several times as fast as toISOString, and every call is counted under its day.
  const date = new Date(time);
  const twoDigits = (value: number) => (value < 10 ? `0${value}` : value);
  return `${date.getUTCFullYear()}-${twoDigits(date.getUTCMonth() + 1)}-${twoDigits(date.getUTCDate())}`;
}

function spendCounter(keyId: string, period: Period, day: string): string {
  return `spend:${period === "total" ? period : period === "month" ? day.slice(0, 7) : day}:${keyId}`;
}

/** Spend is counted for every period, so that a key's budget can be set or changed at any time. */
export function spendCounters({ keyId, day, totals: { nano_usd: amount } }: UsageRow): NonNullable<Change["add"]> {
  if (!amount) return [];
  return [
    { counter: spendCounter(keyId, "day", day), amount, ttlMs: 2 * DAY_MS },
    { counter: spendCounter(keyId, "month", day), amount, ttlMs: 32 * DAY_MS },
    { counter: spendCounter(keyId, "total", day), amount },
  ];
}

/** Where a key's reservations and its spend in the current period stand. */
export function budgetMeter({ id, budget }: ClientKey): Pick<Claim, "meter" | "counter"> {
  return { meter: `reserved:${id}`, counter: spendCounter(id, budget?.period ?? DEFAULT_PERIOD, dayOf(Date.now())) };
}

export interface BudgetState {
  /** In the budget's period; with no budget, in this month. */
  spent_usd: number;
  reserved_usd: number;
  remaining_usd: number | null;
}

export async function readBudgets(store: Store, keys: ClientKey[]): Promise<Map<ClientKey, BudgetState>> {
  if (!keys.length) return new Map();
  // A claim under a limit of 0 is never granted, so this only reads.
  const { levels } = await store.claim(
    keys.map((key) => ({ ...budgetMeter(key), id: "", amount: 0, ttlMs: 1, limit: 0 })),
  );
  return new Map(
    keys.map((key, index) => {
      const { held = 0, counted = 0 } = levels[index] ?? {};
      const remaining_usd = key.budget ? toUsd(Math.max(0, toNanos(key.budget.usd) - counted)) : null;
      return [key, { spent_usd: toUsd(counted), reserved_usd: toUsd(held), remaining_usd }];
    }),
  );
}
