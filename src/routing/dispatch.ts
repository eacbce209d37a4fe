import { asKoineError, type ErrorKind, KoineError } from "../../providers/canonical/errors.ts";
import type { Exchange } from "../gateway/exchange.ts";
import { backoffMs, MAX_BACKOFF_MS } from "../runtime/backoff.ts";
import { type Attempt, send } from "./attempt.ts";
import type { TargetHealth } from "./health.ts";
import { KeyRound } from "./key-round.ts";
import type { Target } from "./targets.ts";

interface Policy {
  retry?: true;
  /** The provider key rests, and the pool's next is tried. */
  rest?: true;
  breaker?: true;
}

/** What each failure leads to. A kind that is listed falls back to the next target; any other ends the call. */
const POLICIES: Partial<Record<ErrorKind, Policy>> = {
  overflow: {},
  denied: {},
  no_such_model: {},
  unserved: {},
  bad_credential: { rest: true },
  throttled: { rest: true, retry: true },
  failed: { retry: true, breaker: true },
  overloaded: { retry: true, breaker: true },
  timeout: { retry: true, breaker: true },
  silent: { retry: true, breaker: true },
};

/** A longer wait is not worth it while another target could answer now. */
const PATIENCE_WITH_FALLBACK_MS = 5000;

export interface CallRules {
  /** Every warning is a refusal. */
  strict?: boolean;
  /** There is a cost cap, so the price must be known. */
  priced?: boolean;
}

interface Failure {
  target: Target;
  error: KoineError;
}

/** One model call: tries targets in order, with retries, until one answers. */
export class Dispatch<Result> {
  readonly #exchange: Exchange;
  readonly #rules: CallRules;
  readonly #prepare: (target: Target) => Attempt<Result>;
  readonly #failures: Failure[] = [];
  /** Why a target was passed over without being asked. */
  #unfit: KoineError | undefined;
  #blockedForMs: number | undefined;

  constructor(exchange: Exchange, rules: CallRules, prepare: (target: Target) => Attempt<Result>) {
    this.#exchange = exchange;
    this.#rules = rules;
    this.#prepare = prepare;
  }

  async run(targets: Target[]): Promise<Result> {
    const { health } = this.#exchange.gateway;
    // A target whose keys all rest goes last, but is still tried if nothing else is left.
    const rests = (target: Target) => Number(health.of(target).allKeysRest);
    const queue = targets.length > 1 ? targets.toSorted((a, b) => rests(a) - rests(b)) : targets;
    for (const target of queue) {
      const result = await this.#tryTarget(target, health.of(target), target !== queue.at(-1));
      if (result !== undefined) return result;
    }
    throw this.#verdict();
  }

  /** Undefined means: on to the next target. */
  async #tryTarget(target: Target, health: TargetHealth, hasFallback: boolean): Promise<Result | undefined> {
    const { gateway, snapshot, key, cancellation } = this.#exchange;
    const { routing } = snapshot.config;
    const keys = new KeyRound(health, routing.breaker.cooldown_ms, hasFallback);
    let retries = 0;
    while (this.#failures.length < routing.max_attempts) {
      const asksSummaries = gateway.health.givesSummaries(target);
      const attempt = this.#fit(target);
      if (!attempt || !this.#admit(health, attempt)) return undefined;
      const reservation = key.budget && (await this.#reserve(health, attempt, target, key.budget.usd));
      const apiKey = keys.next();
      const result = await send(this.#exchange, target, attempt, apiKey, reservation);
      if (!(result instanceof KoineError)) {
        health.succeeded(apiKey);
        return result;
      }

      const policy = POLICIES[result.kind];
      if (policy?.breaker) health.failed(routing.breaker);
      else health.inconclusive(attempt);
      cancellation.check();
      if (result.kind === "summary_refused" && asksSummaries) {
        gateway.health.refusedSummaries(target);
        continue;
      }
      this.#failures.push({ target, error: result });
      if (!policy || attempt.committed()) throw this.#verdict();
      if (policy.rest && apiKey && keys.moveOn(apiKey, result)) continue;

      const { retryAfterMs = 0 } = result.details;
      // An unstreamed call that timed out may still be running, and would be paid for twice.
      const retriable = policy.retry && result.retryable && (result.kind !== "silent" || attempt.streamed);
      const hasTries =
        retries < routing.retries && this.#failures.length < routing.max_attempts && !health.blockedForMs;
      const patience = hasFallback ? PATIENCE_WITH_FALLBACK_MS : MAX_BACKOFF_MS;
      if (!retriable || !hasTries || retryAfterMs > patience) return undefined;
      await cancellation.sleep(Math.max(retryAfterMs, backoffMs(routing.backoff_ms, retries++)));
    }
    return undefined;
  }

  /** A target that cannot take this request is passed over, since the next one may. */
  #fit(target: Target): Attempt<Result> | undefined {
    try {
      if ((this.#rules.priced || this.#exchange.key.budget) && !target.pricing.rates) throw priceUnknown(target);
      const attempt = this.#prepare(target);
      if (this.#rules.strict) this.#exchange.record.refuseWarnings(attempt.warnings);
      return attempt;
    } catch (error) {
      if (asKoineError(error).status !== 400) throw error;
      this.#unfit ??= asKoineError(error);
      return undefined;
    }
  }

  #admit(health: TargetHealth, attempt: Attempt<Result>): boolean {
    const admitted = health.admit(attempt, this.#exchange.snapshot.config.routing.breaker);
    if (!admitted) this.#blockedForMs = Math.min(this.#blockedForMs ?? Infinity, health.blockedForMs);
    return admitted;
  }

  async #reserve(health: TargetHealth, attempt: Attempt<Result>, target: Target, budgetUsd: number) {
    const { gateway, key } = this.#exchange;
    try {
      return await gateway.ledger.reserve(key, budgetUsd, target.pricing.cost(attempt.worstCase())?.total ?? 0);
    } catch (refusal) {
      health.inconclusive(attempt);
      throw refusal;
    }
  }

  /** The last failure, which names the first too: that is often the one that an operator must mend. */
  #verdict(): KoineError {
    const [first, last] = [this.#failures[0], this.#failures.at(-1)];
    if (!first || !last) {
      if (this.#unfit && this.#blockedForMs === undefined) return this.#unfit;
      const message = "Every target of this model has failed repeatedly, and its circuit breaker is open.";
      return new KoineError("unavailable", message, { code: "breaker_open", retryAfterMs: this.#blockedForMs });
    }
    const told = ({ target, error }: Failure) => `${target.name}: ${error.message}`;
    const message = told(first) === told(last) ? told(last) : `${told(last)} (First failure, ${told(first)})`;
    const retried = this.#failures.length > 1 && last.error.status >= 500;
    return last.error.with(message, retried ? { retryable: false } : {});
  }
}

function priceUnknown({ name }: Target): KoineError {
  const message = `Koine knows no price for ${name}, so no budget or cost cap can bind it. Give it a price under "catalog".`;
  return new KoineError("price_unknown", message, { param: "model" });
}
