import type { KoineError } from "../../providers/canonical/errors.ts";
import type { TargetHealth } from "./health.ts";

const MAX_REST_MS = 3_600_000;

/** One call's way through the pool of provider keys at one target. */
export class KeyRound {
  readonly #health: TargetHealth;
  readonly #restMs: number;
  readonly #hasFallback: boolean;
  /** Not tried again in this call. */
  readonly #refused: string[] = [];
  #tried = 0;

  constructor(health: TargetHealth, restMs: number, hasFallback: boolean) {
    this.#health = health;
    this.#restMs = restMs;
    this.#hasFallback = hasFallback;
  }

  next(): string | undefined {
    return this.#health.nextKey(this.#refused);
  }

  /** Rests a key that was limited or refused, and says whether another is worth trying at once. */
  moveOn(apiKey: string, { kind, details }: KoineError): boolean {
    const { apiKeys } = this.#health.target.provider;
    // A provider's only key rests only if the provider asks for it, or one 429 would act like an open breaker.
    const restMs = details.retryAfterMs ?? (apiKeys.length > 1 ? this.#restMs : 0);
    this.#health.rest(apiKey, Math.min(restMs, MAX_REST_MS));

    const refused = kind === "bad_credential";
    if (refused) this.#refused.push(apiKey);
    if (apiKeys.every((key) => this.#refused.includes(key))) return false;
    if (++this.#tried < apiKeys.length && !this.#health.allKeysRest) return true;
    // With no other target left, a resting key is a better hope than a refused one.
    return refused && !this.#hasFallback;
  }
}
