import { LRUCache } from "lru-cache";
import type { Config } from "../config/schema.ts";
import type { Target } from "./targets.ts";

type BreakerSettings = Config["routing"]["breaker"];
type Call = { begun(): boolean };

const MAX_TRACKED_TARGETS = 5000;
const SUMMARY_RETRY_MS = 3_600_000;

/** What this process has learnt about one target: its breaker, and which of its provider's keys are resting. */
export class TargetHealth {
  target: Target;
  /** In a row. */
  failures = 0;
  #tripped = false;
  #blockedUntil = 0;
  #probe: Call | undefined;
  readonly #restingUntil = new Map<string, number>();
  #lastKey = -1;

  constructor(target: Target) {
    this.target = target;
  }

  get breaker(): "closed" | "open" | "half_open" {
    if (!this.#isTripped) return "closed";
    return this.blockedForMs && !this.#probe ? "open" : "half_open";
  }

  get blockedForMs(): number {
    return this.#isTripped ? Math.max(0, this.#blockedUntil - Date.now()) : 0;
  }

  /** A probe that has begun to answer has proved enough: its stream may go on for minutes. */
  get #isTripped(): boolean {
    return this.#tripped && !this.#probe?.begun();
  }

  /** Whether a call may go through. Once the cooldown is over, one may, as the probe. */
  admit(call: Call, { cooldown_ms }: BreakerSettings): boolean {
    if (!this.#isTripped) return true;
    if (this.blockedForMs) return false;
    this.#blockedUntil = Date.now() + cooldown_ms;
    this.#probe = call;
    return true;
  }

  succeeded(apiKey: string | undefined): void {
    this.failures = 0;
    this.#tripped = false;
    this.#probe = undefined;
    if (apiKey) this.#restingUntil.delete(apiKey);
  }

  failed({ failures, cooldown_ms }: BreakerSettings): void {
    if (++this.failures < failures && !this.#tripped) return;
    this.#tripped = true;
    this.#probe = undefined;
    this.#blockedUntil = Date.now() + cooldown_ms;
  }

  /** The call ended in a way that says nothing about the target. If it was the probe, the next call is. */
  inconclusive(call: Call): void {
    if (call !== this.#probe) return;
    this.#probe = undefined;
    this.#blockedUntil = 0;
  }

  get restingKeys(): number {
    if (!this.#restingUntil.size) return 0;
    return this.target.provider.apiKeys.filter((key) => this.#restFor(key) > 0).length;
  }

  get allKeysRest(): boolean {
    const resting = this.restingKeys;
    return resting > 0 && resting === this.target.provider.apiKeys.length;
  }

  /** The pool's keys take turns. If all of them rest, the one that is nearest to waking. */
  nextKey(except: string[]): string | undefined {
    const keys = this.target.provider.apiKeys;
    if (keys.length <= 1) return keys[0];
    const turn = [...keys.slice(this.#lastKey + 1), ...keys.slice(0, this.#lastKey + 1)].filter(
      (key) => !except.includes(key),
    );
    const [key = keys[0] as string] = turn.sort((a, b) => this.#restFor(a) - this.#restFor(b));
    this.#lastKey = keys.indexOf(key);
    return key;
  }

  rest(apiKey: string, ms: number): void {
    this.#restingUntil.set(apiKey, Date.now() + ms);
  }

  #restFor(apiKey: string): number {
    return Math.max(0, (this.#restingUntil.get(apiKey) ?? 0) - Date.now());
  }
}

/** Outlives reloads, so that a new config does not forget what is down. */
export class Health {
  readonly #targets = new LRUCache<string, TargetHealth>({ max: MAX_TRACKED_TARGETS });
  readonly #summariesRefusedAt = new Map<string, number>();

  of(target: Target): TargetHealth {
    let health = this.#targets.get(target.name);
    if (!health || !sameAddress(health.target, target)) {
      health = new TargetHealth(target);
      this.#targets.set(target.name, health);
    }
    health.target = target;
    return health;
  }

  all(): TargetHealth[] {
    return [...this.#targets.values()];
  }

  /** OpenAI gives reasoning summaries only to verified organizations, and refuses the whole call otherwise. */
  givesSummaries({ provider }: Target): boolean {
    return Date.now() - (this.#summariesRefusedAt.get(provider.name) ?? 0) > SUMMARY_RETRY_MS;
  }

  refusedSummaries({ provider }: Target): void {
    this.#summariesRefusedAt.set(provider.name, Date.now());
  }
}

function sameAddress({ provider: a }: Target, { provider: b }: Target): boolean {
  return a.origin === b.origin && a.basePath === b.basePath;
}
