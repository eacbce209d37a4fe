import type { Endpoint } from "../../providers/canonical/adapter.ts";
import { asKoineError, KoineError } from "../../providers/canonical/errors.ts";
import type { Warning } from "../../providers/canonical/request.ts";
import type { Usage } from "../../providers/canonical/usage.ts";
import type { Charge } from "../access/ledger.ts";
import type { Exchange } from "../gateway/exchange.ts";
import type { Backpressure } from "../runtime/cancellation.ts";
import type { Hold } from "../store/store.ts";
import type { UpstreamCall } from "../upstream/client.ts";
import type { Target } from "./targets.ts";

/** A call, translated for one target and ready to be sent once. */
export interface Attempt<Result> {
  endpoint: Endpoint;
  warnings: Warning[];
  streamed: boolean;
  backpressure?: Backpressure;
  worstCase(): Usage;
  send(call: UpstreamCall): Promise<Result>;
  /** Some of the answer has reached the client, so no other attempt may follow. */
  committed(): boolean;
  /** Whether any part of an answer, or any count, has come. */
  begun(): boolean;
  /** By the provider's count where there is one, and else by estimate. */
  consumed(finished: boolean): { usage: Usage; answeredBy?: string };
}

/** Sends an attempt, and accounts for it however it ends. */
export async function send<Result>(
  exchange: Exchange,
  target: Target,
  attempt: Attempt<Result>,
  apiKey: string | undefined,
  reservation: Hold | undefined,
): Promise<Result | KoineError> {
  const { gateway, snapshot, cancellation, record, key } = exchange;
  const entry = record.beginAttempt(target, attempt.warnings, exchange.span);
  let working = false;
  let result: Result | KoineError;
  try {
    cancellation.check();
    result = await attempt.send({
      dispatcher: gateway.dispatcher,
      convoy: gateway.convoy,
      watchdog: gateway.watchdog,
      provider: target.provider,
      endpoint: attempt.endpoint,
      apiKey,
      timeouts: snapshot.config.routing,
      cancellation,
      backpressure: attempt.backpressure,
      onWorking: (now) => {
        working = now;
      },
    });
  } catch (error) {
    result = asKoineError(error);
  }

  const failure = result instanceof KoineError ? result : undefined;
  const cancelled = failure !== undefined && failure === cancellation.reason;
  // A provider goes on working, and billing, when it is we who hang up.
  const billed = !failure || attempt.begun() || (working && (cancelled || failure.kind === "silent"));
  let charge: Charge | undefined;
  try {
    const { usage, answeredBy } = billed ? attempt.consumed(!failure) : {};
    charge = usage && { model: target.name, usage, cost: target.pricing.cost(usage, answeredBy) };
    record.endAttempt(entry, cancelled ? "cancelled" : failure, charge, answeredBy);
  } finally {
    // A reservation that was never settled would be renewed for as long as the process lives.
    if (reservation) await gateway.ledger.settle(key, reservation, charge);
    else if (charge) gateway.ledger.count(key, charge);
  }
  return result;
}
