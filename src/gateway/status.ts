import { readBudgets } from "../access/budget.ts";
import { VERSION } from "../runtime/version.ts";
import { STORE_FORMAT } from "../store/store.ts";
import type { Readings } from "../telemetry/metrics.ts";
import type { Gateway } from "./gateway.ts";

/** The targets of every alias, and any others that have been called. */
function targetsOf({ snapshot, health }: Gateway) {
  const aliased = [...snapshot.routes.aliases.values()].flatMap(({ targets }) =>
    targets.map((target) => health.of(target)),
  );
  return [...new Set([...aliased, ...health.all()])].filter(({ target }) =>
    snapshot.providers.has(target.provider.name),
  );
}

/** A locked or full store can still be read. */
function storeFault({ keyring, backlog }: Gateway): string | undefined {
  return keyring.storeFault ?? (backlog ? "it takes no writes" : undefined);
}

/** How this replica is doing. It names no secret and no URL, which may hold one. */
export async function statusOf(gateway: Gateway) {
  const { snapshot, keyring, store } = gateway;
  await keyring.refresh();
  const fault = storeFault(gateway);
  return {
    version: VERSION,
    uptime_seconds: Math.round(process.uptime()),
    draining: gateway.draining,
    in_flight: gateway.inFlight,
    reservations: gateway.ledger.reservations,
    store: { type: store.kind, ok: !fault, format: STORE_FORMAT, error: fault ?? null, backlog: gateway.backlog },
    providers: [...snapshot.providers.values()].map(({ name, type, apiKeys }) => ({
      name,
      type,
      keys: apiKeys.length,
    })),
    aliases: [...snapshot.routes.aliases.values()].map(({ name, targets, weights }) => ({
      name,
      strategy: weights ? "balance" : "fallback",
      targets: targets.map((target) => target.name),
    })),
    targets: targetsOf(gateway).map(({ target, breaker, failures, blockedForMs, restingKeys }) => ({
      target: target.name,
      breaker,
      failures,
      retry_in_ms: blockedForMs,
      resting_keys: restingKeys,
    })),
    tools: [...snapshot.tools.keys()],
    mcp: Object.keys(snapshot.config.mcp),
  };
}

export async function readingsOf(gateway: Gateway): Promise<Readings> {
  const { snapshot, keyring, store } = gateway;
  const budgeted = [...snapshot.keys.values(), ...keyring.storedKeys].filter(({ budget }) => budget);
  const budgets = await readBudgets(store, budgeted).catch(() => []);
  return {
    inFlight: gateway.inFlight,
    storeUp: !storeFault(gateway),
    breakers: targetsOf(gateway).map(({ target, breaker }) => ({ target, open: breaker !== "closed" })),
    budgets: [...budgets].map(([key, { remaining_usd }]) => ({ key: key.name, remainingUsd: remaining_usd ?? 0 })),
  };
}
