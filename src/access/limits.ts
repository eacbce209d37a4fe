import { randomUUID } from "node:crypto";
import { KoineError } from "../../providers/canonical/errors.ts";
import { MemoryStore } from "../store/memory.ts";
import type { Claim, Level } from "../store/store.ts";
import { Journal, LEASE_MS } from "./journal.ts";
import type { ClientKey } from "./key.ts";

const WINDOW_MS = 60_000;

const LIMITS = {
  rpm: { words: "requests a minute", header: "requests", ttlMs: WINDOW_MS },
  tpm: { words: "tokens a minute", header: "tokens", ttlMs: WINDOW_MS },
  max_concurrent: { words: "requests at once", header: undefined, ttlMs: LEASE_MS },
};
type LimitName = keyof typeof LIMITS;
type NamedClaim = Claim & { name: LimitName };

/** Gives back a request's slot. `tokens` is what it used, or undefined if it never reached a provider and so counts for nothing. */
export type Leave = (tokens: number | undefined) => Promise<void>;

/** `rpm`, `tpm` and `max_concurrent`: shared through the store, and local to this process while that is down. */
export class Limits {
  readonly #shared: Journal;
  readonly #local = new Journal(new MemoryStore());

  constructor(journal: Journal) {
    this.#shared = journal;
  }

  static apply({ rpm, tpm, max_concurrent }: ClientKey): boolean {
    return Boolean(rpm || tpm || max_concurrent);
  }

  /** Takes all of a key's limits at once or none, so a refused request uses no quota. Fills in the x-ratelimit headers. */
  async enter(key: ClientKey, estimateTokens: () => number, headers: Record<string, string>): Promise<Leave> {
    const id = randomUUID();
    const claims = (Object.keys(LIMITS) as LimitName[]).flatMap((name): NamedClaim[] => {
      const limit = key[name];
      if (!limit) return [];
      const amount = name === "tpm" ? estimateTokens() : 1;
      return [{ name, meter: `${name}:${key.id}`, id, amount, ttlMs: LIMITS[name].ttlMs, limit }];
    });
    let journal = this.#shared;
    const { granted, levels } = await journal.claim(claims).catch(() => {
      journal = this.#local;
      return journal.claim(claims);
    });
    const readings = claims.map((claim, index) => ({ ...claim, ...(levels[index] as Level) }));
    for (const reading of readings) describe(reading, granted, headers);
    if (!granted) throw refusal(readings.filter(({ held, limit }) => held >= limit));

    const slots = claims.filter(({ name }) => name === "max_concurrent");
    for (const slot of slots) journal.keepAlive(slot);
    return async (tokens) => {
      if (tokens === undefined) return journal.write({ release: claims });
      // More than the limit would block nothing further, and could overflow the sum.
      const hold = claims
        .filter(({ name }) => name === "tpm")
        .map((claim) => ({ ...claim, amount: Math.min(tokens, claim.limit) }));
      if (slots.length || hold.length) await journal.write({ release: slots, hold });
    };
  }

  async close(): Promise<void> {
    this.#local.close();
    await this.#local.store.close();
  }
}

function describe(
  { name, limit, held, amount, freesInMs }: NamedClaim & Level,
  granted: boolean,
  headers: Record<string, string>,
) {
  const { header } = LIMITS[name];
  if (!header) return;
  headers[`x-ratelimit-limit-${header}`] = String(limit);
  headers[`x-ratelimit-remaining-${header}`] = String(Math.max(0, limit - held - (granted ? amount : 0)));
  headers[`x-ratelimit-reset-${header}`] = `${Math.ceil((freesInMs || WINDOW_MS) / 1000)}s`;
}

function refusal(reached: (NamedClaim & Level)[]): KoineError {
  const limits = reached.map(({ name, limit }) => `${limit} ${LIMITS[name].words} (${name})`).join(" and ");
  const waits = reached.map(({ name, freesInMs }) => (name === "max_concurrent" ? 1000 : freesInMs));
  return new KoineError("rate_limited", `This key is at its limit of ${limits}.`, { retryAfterMs: Math.max(...waits) });
}
