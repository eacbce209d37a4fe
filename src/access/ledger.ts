import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { KoineError } from "../../providers/canonical/errors.ts";
import type { Usage } from "../../providers/canonical/usage.ts";
import type { Cost } from "../catalog/prices.ts";
import { addRow, type Claim, type Hold, USAGE_FIELDS, type UsageRow } from "../store/store.ts";
import { budgetMeter, dayOf, readBudgets, spendCounters, toNanos } from "./budget.ts";
import { type Journal, LEASE_MS } from "./journal.ts";
import type { ClientKey } from "./key.ts";

const FLUSH_MS = 500;
const LAST_FLUSH_MS = 5000;
const MAX_FIGURE = 1e15;

export interface Charge {
  /** `provider:model` */
  model: string;
  usage: Usage;
  cost: Cost | undefined;
}

/** Holds budgets, and counts what every key has used. */
export class Ledger {
  readonly #journal: Journal;
  readonly #flusher = setInterval(() => void this.flush(), FLUSH_MS).unref();
  #unwritten = new Map<string, UsageRow>();
  #writing: Promise<void> | undefined;
  #reservations = 0;

  constructor(journal: Journal) {
    this.#journal = journal;
  }

  /** How many reservations this process holds. */
  get reservations(): number {
    return this.#reservations;
  }

  /** Admits a call while spent plus reserved is under the budget, and reserves its worst case in the same step. */
  async reserve(key: ClientKey, budgetUsd: number, worstCaseUsd: number): Promise<Hold> {
    const journal = this.#journal;
    const limit = toNanos(budgetUsd);
    // More than the whole budget would block nothing further, and could overflow the sum.
    const amount = Math.min(toNanos(worstCaseUsd), limit);
    const claim: Claim = { ...budgetMeter(key), id: randomUUID(), amount, ttlMs: LEASE_MS, limit };
    const { granted, levels } = await journal.claim([claim]);
    if (!granted) throw refusal(key, (levels[0]?.counted ?? 0) >= limit);
    journal.keepAlive(claim);
    this.#reservations++;
    return claim;
  }

  /** For work that is accepted before its first call is made. */
  async refuseIfSpent(key: ClientKey): Promise<void> {
    const budgets = await readBudgets(this.#journal.store, key.budget ? [key] : []);
    if (budgets.get(key)?.remaining_usd === 0) throw refusal(key, true);
  }

  /** Frees a reservation and stores what the call cost, in one step. */
  async settle(key: ClientKey, reservation: Hold, charge: Charge | undefined): Promise<void> {
    const row = charge && rowOf(key, charge);
    await this.#journal.write({ release: [reservation], usage: row && [row], add: row && spendCounters(row) });
    this.#reservations--;
  }

  /** For a key with no budget. The next flush stores it. */
  count(key: ClientKey, charge: Charge): void {
    addRow(this.#unwritten, rowOf(key, charge));
  }

  /** Says whether everything is now in the store. During an outage, totals keep adding up in memory. */
  async flush(): Promise<boolean> {
    const journal = this.#journal;
    if (journal.isBehind) await journal.catchUp().catch(() => {});
    if (this.#unwritten.size && !journal.isBehind) {
      const usage = [...this.#unwritten.values()];
      this.#unwritten = new Map();
      this.#writing = journal.write({ usage, add: usage.flatMap(spendCounters) });
    }
    // An earlier flush may still be under way.
    await this.#writing;
    return !journal.isBehind;
  }

  /** The last flush. It waits out a short outage, since what is not stored now is lost. */
  async close(): Promise<boolean> {
    clearInterval(this.#flusher);
    const deadline = performance.now() + LAST_FLUSH_MS;
    while (!(await this.flush())) {
      if (performance.now() > deadline) return false;
      await sleep(FLUSH_MS);
    }
    return true;
  }
}

function refusal({ name, budget }: ClientKey, spent: boolean): KoineError {
  const which = `budget of $${budget?.usd} (${budget?.period})`;
  if (spent) return new KoineError("budget_spent", `The key "${name}" has spent its ${which}.`);
  const message = `Calls in flight hold the rest of this key's ${which}. A lower max_tokens lets more calls run at once.`;
  return new KoineError("rate_limited", message, { retryAfterMs: 1000 });
}

function rowOf({ id, name }: ClientKey, { model, usage, cost }: Charge): UsageRow {
  const totals = {
    requests: 1,
    input_tokens: usage.input,
    output_tokens: usage.output,
    cache_read_tokens: usage.cacheRead,
    cache_write_tokens: usage.cacheWrite,
    reasoning_tokens: usage.reasoning,
    nano_usd: toNanos(cost?.total ?? 0),
    unpriced_requests: cost ? 0 : 1,
  };
  // These come from a provider. One that the store refused would hold up every write behind it.
  for (const field of USAGE_FIELDS) totals[field] = Math.min(Math.max(Math.round(totals[field]) || 0, 0), MAX_FIGURE);
  return { day: dayOf(Date.now()), keyId: id, keyName: name, model, totals };
}
