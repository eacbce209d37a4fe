import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import type { Target } from "../routing/targets.ts";
import type { AttemptRecord, RequestRecord } from "./record.ts";

const MAX_UNKNOWN_MODELS = 200;
const SECONDS = [0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 600];

const BY_TARGET = ["provider", "model"] as const;
const BY_API = ["api", ...BY_TARGET] as const;
const BY_KEY = [...BY_TARGET, "key"] as const;

/** Read when Prometheus scrapes. */
export interface Readings {
  inFlight: number;
  storeUp: boolean;
  breakers: { target: Target; open: boolean }[];
  budgets: { key: string; remainingUsd: number }[];
}

export class Metrics {
  readonly #registry = new Registry();
  readonly #unknownModels = new Set<string>();

  readonly #requests = this.#counter("requests_total", [...BY_API, "key", "status"], "Finished model requests.");
  readonly #duration = this.#histogram("request_duration_seconds", BY_API, "From a request's arrival to its end.");
  readonly #firstToken = this.#histogram("time_to_first_token_seconds", BY_API, "Until a stream's first output.");
  readonly #tokens = this.#counter("tokens_total", [...BY_KEY, "type"], "Input and output tokens, and parts of them.");
  readonly #cost = this.#counter("cost_usd_total", BY_KEY, "Spend in USD.");
  readonly #unpriced = this.#counter("unpriced_requests_total", BY_KEY, "Model calls whose price is unknown.");
  readonly #attempts = this.#counter("upstream_attempts_total", [...BY_TARGET, "outcome"], "Calls to providers.");
  readonly #toolCalls = this.#counter("tool_calls_total", ["tool", "outcome"], "Calls of registered tools.");
  readonly #toolDuration = this.#histogram("tool_duration_seconds", ["tool"], "Time in a registered tool.");
  readonly #runs = this.#counter("runs_total", ["status"], "Finished tool loops.");
  readonly #turns = this.#counter("run_turns_total", [], "Model turns in tool loops.");
  readonly #compactions = this.#counter("compactions_total", [], "Histories that were summarized or truncated.");
  readonly #inFlight = this.#gauge("requests_in_flight", [], "Requests and background runs in progress.");
  readonly #storeUp = this.#gauge("store_up", [], "1 if the store can be read and written.");
  readonly #breakerOpen = this.#gauge("breaker_open", BY_TARGET, "1 while a target's breaker is not closed.");
  readonly #budgetRemaining = this.#gauge("budget_remaining_usd", ["key"], "What is left of a key's budget.");

  constructor() {
    collectDefaultMetrics({ register: this.#registry });
    // Gauges with the names of counters, which promtool rejects. The same figures stand under the names without _total.
    for (const name of ["handles", "requests", "resources"])
      this.#registry.removeSingleMetric(`nodejs_active_${name}_total`);
  }

  get contentType(): string {
    return this.#registry.contentType;
  }

  observe(record: RequestRecord, status: number, endedAt: number): void {
    const { api, keyName: key, target, firstTokenMs, startedAt, run } = record;
    const provider = target?.provider.name ?? "";
    const model = target ? this.#modelLabel(target) : "";
    this.#requests.inc({ api, provider, model, key, status });
    this.#duration.observe({ api, provider, model }, (endedAt - startedAt) / 1000);
    if (firstTokenMs) this.#firstToken.observe({ api, provider, model }, firstTokenMs / 1000);
    for (const attempt of record.attempts) this.#observeAttempt(attempt, key);
    for (const { tool, outcome, duration_ms } of record.tools) {
      this.#toolCalls.inc({ tool, outcome });
      this.#toolDuration.observe({ tool }, duration_ms / 1000);
    }
    if (record.compactions) this.#compactions.inc(record.compactions);
    if (!run) return;
    this.#runs.inc({ status: run.status });
    this.#turns.inc(run.turns);
  }

  render({ inFlight, storeUp, breakers, budgets }: Readings): Promise<string> {
    this.#inFlight.set(inFlight);
    this.#storeUp.set(Number(storeUp));
    this.#breakerOpen.reset();
    // Several targets may share the label "other", and an open one must not be overwritten.
    for (const { target, open } of breakers.toSorted((a, b) => Number(a.open) - Number(b.open))) {
      this.#breakerOpen.set({ provider: target.provider.name, model: this.#modelLabel(target) }, Number(open));
    }
    this.#budgetRemaining.reset();
    for (const { key, remainingUsd } of budgets) this.#budgetRemaining.set({ key }, remainingUsd);
    return this.#registry.metrics();
  }

  #observeAttempt({ target, outcome, charge }: AttemptRecord, key: string): void {
    const provider = target.provider.name;
    const model = this.#modelLabel(target);
    this.#attempts.inc({ provider, model, outcome });
    if (!charge) return;
    const { usage, cost } = charge;
    const count = (type: string, tokens: number) => this.#tokens.inc({ provider, model, key, type }, tokens);
    count("input", usage.input);
    count("output", usage.output);
    if (usage.cacheRead) count("cache_read", usage.cacheRead);
    if (usage.cacheWrite) count("cache_write", usage.cacheWrite);
    if (usage.reasoning) count("reasoning", usage.reasoning);
    if (cost) this.#cost.inc({ provider, model, key }, cost.total);
    else this.#unpriced.inc({ provider, model, key });
  }

  /** Clients send endless mistyped ids, and each label value is a time series for ever. */
  #modelLabel({ known, name, model }: Target): string {
    if (!known && this.#unknownModels.size < MAX_UNKNOWN_MODELS) this.#unknownModels.add(name);
    return known || this.#unknownModels.has(name) ? model : "other";
  }

  #counter<Label extends string>(name: string, labelNames: readonly Label[], help: string) {
    return new Counter({ name: `koine_${name}`, help, labelNames, registers: [this.#registry] });
  }

  #gauge<Label extends string>(name: string, labelNames: readonly Label[], help: string) {
    return new Gauge({ name: `koine_${name}`, help, labelNames, registers: [this.#registry] });
  }

  #histogram<Label extends string>(name: string, labelNames: readonly Label[], help: string) {
    return new Histogram({ name: `koine_${name}`, help, labelNames, buckets: SECONDS, registers: [this.#registry] });
  }
}
