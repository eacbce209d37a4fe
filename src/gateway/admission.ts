import { KoineError } from "../../providers/canonical/errors.ts";
import { type ClientKey, mayCall } from "../access/key.ts";
import { Limits } from "../access/limits.ts";
import type { Route, Routes } from "../routing/targets.ts";
import type { Exchange } from "./exchange.ts";

/** The route of a model name, if this key may use it. */
export function allowedRoute(routes: Routes, key: ClientKey, model: string): Route {
  const route = routes.find(model);
  if (!route) throw routes.notFound(model, (name) => mayCall(key, name));
  if (mayCall(key, route.name)) return route;
  throw new KoineError("forbidden", `This key may not use the model "${model}".`, {
    code: "model_not_allowed",
    param: "model",
  });
}

/** Does work under the key's rate and concurrency limits. Its slot is free again before the result is returned. */
export function withinLimits<T>(exchange: Exchange, estimateTokens: () => number, work: () => Promise<T>): Promise<T> {
  return Limits.apply(exchange.key) ? limited(exchange, estimateTokens, work) : work();
}

async function limited<T>(
  { gateway, key, record, headers }: Exchange,
  estimateTokens: () => number,
  work: () => Promise<T>,
) {
  const leave = await gateway.limits.enter(key, estimateTokens, headers);
  try {
    return await work();
  } finally {
    const { input, output } = record.charged.usage;
    await leave(record.attempts.length ? input + output : undefined);
  }
}
