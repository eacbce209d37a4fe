import type { Exchange } from "../gateway/exchange.ts";
import type { Plan } from "./plan.ts";

/** `max_cost_usd` was reached inside a turn, by a summary or by a call that paused. */
export class CapReached extends Error {}

export function isCapReached({ record }: Exchange, { options: { max_cost_usd } }: Plan): boolean {
  return max_cost_usd !== undefined && (record.charged.cost?.total ?? 0) >= max_cost_usd;
}

/** Goes before every model call of a run. */
export function checkCap(exchange: Exchange, plan: Plan): void {
  if (isCapReached(exchange, plan)) throw new CapReached();
}
