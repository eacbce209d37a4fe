import { badRequest, type KoineError } from "../../providers/canonical/errors.ts";
import type { Warning } from "../../providers/canonical/request.ts";
import { addUsage, NO_USAGE, type Usage } from "../../providers/canonical/usage.ts";
import type { Charge } from "../access/ledger.ts";
import { addCost, type Cost } from "../catalog/prices.ts";
import type { Target } from "../routing/targets.ts";
import type { Span } from "./span.ts";

export type ApiName = "chat" | "responses" | "embeddings";

export interface AttemptRecord {
  target: Target;
  warnings: Warning[];
  /** "ok", "cancelled", or the kind of the failure. Undefined while it runs. */
  outcome?: string;
  cause?: string;
  charge?: Charge;
  span?: Span;
}

export interface Tally {
  usage: Usage;
  /** Undefined if any part of it has no known price. */
  cost: Cost | undefined;
}

/** All that is known of one request. Its headers, its `koine` field, its log line and the metrics are read from here. */
export class RequestRecord {
  readonly id: string;
  readonly api: ApiName;
  readonly startedAt = performance.now();
  readonly attempts: AttemptRecord[] = [];
  readonly tools: { tool: string; outcome: string; duration_ms: number }[] = [];
  keyName = "";
  /** The model as the client named it. */
  model: string | undefined;
  stream = false;
  firstOutputAt: number | undefined;
  compactions = 0;
  run: { id: string; status: string; turns: number } | undefined;
  error: KoineError | undefined;
  /** What the client's API calls a parameter, where that is not its canonical name. */
  spelling: Record<string, string> = {};
  readonly #warnings: Warning[] = [];

  constructor(id: string, api: ApiName) {
    this.id = id;
    this.api = api;
  }

  get target(): Target | undefined {
    return this.attempts.at(-1)?.target;
  }

  /** Only a stream has a first token: a whole answer arrives at once. */
  get firstTokenMs(): number | undefined {
    return this.stream && this.firstOutputAt ? this.firstOutputAt - this.startedAt : undefined;
  }

  /** Koine's own, and those of the attempts that are part of the answer. */
  get warnings(): Warning[] {
    const all = [...this.#warnings];
    for (const attempt of this.attempts) if (isServed(attempt)) all.push(...attempt.warnings);
    if (!all.length) return all;
    const spelt = all.map(({ param, message }) => ({ param: this.spell(param), message }));
    return [...new Map(spelt.map((warning) => [`${warning.param} ${warning.message}`, warning])).values()];
  }

  warn(param: string, message: string): void {
    this.#warnings.push({ param, message });
  }

  spell(param: string): string {
    return (Object.hasOwn(this.spelling, param) && this.spelling[param]) || param;
  }

  /** For `koine.strict`. */
  refuseWarnings(warnings: Warning[]): void {
    const [first] = warnings;
    if (!first) return;
    const list = warnings.map(({ param, message }) => `${this.spell(param)}: ${message}`).join(" ");
    throw badRequest(`koine.strict is set, and the request cannot be sent unchanged. ${list}`, first.param);
  }

  /** What the answer used: failed attempts are left out. */
  get served(): Tally {
    return tally(this.attempts.filter(isServed));
  }

  /** What the key is charged: failed attempts that a provider bills for are counted too. */
  get charged(): Tally {
    return tally(this.attempts);
  }

  beginAttempt(target: Target, warnings: Warning[], parent: Span | undefined): AttemptRecord {
    const operation = this.api === "embeddings" ? "embeddings" : "chat";
    const span = parent?.child(`${operation} ${target.model}`, "client", {
      "gen_ai.operation.name": operation,
      "gen_ai.provider.name": target.provider.preset.genAiName ?? target.provider.type,
      "gen_ai.request.model": target.model,
      "server.address": new URL(target.provider.origin).hostname,
      "koine.target": target.name,
    });
    const attempt = { target, warnings, span, outcome: undefined, cause: undefined, charge: undefined };
    this.attempts.push(attempt);
    return attempt;
  }

  endAttempt(
    attempt: AttemptRecord,
    failure: KoineError | "cancelled" | undefined,
    charge?: Charge,
    answeredBy?: string,
  ): void {
    attempt.outcome = typeof failure === "object" ? failure.kind : (failure ?? "ok");
    attempt.cause = typeof failure === "object" ? failure.details.logged : undefined;
    attempt.charge = charge;
    attempt.span?.end(
      {
        "gen_ai.response.model": answeredBy,
        "gen_ai.usage.input_tokens": charge?.usage.input,
        "gen_ai.usage.output_tokens": charge?.usage.output,
        "gen_ai.usage.cache_read.input_tokens": charge?.usage.cacheRead,
        "gen_ai.usage.cache_creation.input_tokens": charge?.usage.cacheWrite,
        "gen_ai.usage.reasoning.output_tokens": charge?.usage.reasoning,
        "koine.cost_usd": charge?.cost?.total,
      },
      failure && attempt.outcome,
    );
  }
}

function isServed({ outcome }: AttemptRecord): boolean {
  return outcome === undefined || outcome === "ok" || outcome === "cancelled";
}

function tally(attempts: AttemptRecord[]): Tally {
  let usage = NO_USAGE;
  let cost: Cost | undefined;
  let priced = true;
  for (const { charge } of attempts) {
    if (!charge) continue;
    usage = addUsage(usage, charge.usage);
    if (!charge.cost) priced = false;
    else cost = cost ? addCost(cost, charge.cost) : charge.cost;
  }
  return { usage, cost: priced ? (cost ?? { total: 0, details: {} }) : undefined };
}
