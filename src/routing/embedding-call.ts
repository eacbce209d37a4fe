import type { Embedded } from "../../providers/canonical/adapter.ts";
import type { EmbeddingRequest } from "../../providers/canonical/request.ts";
import { NO_USAGE, type Usage } from "../../providers/canonical/usage.ts";
import { translateEmbeddings } from "../../providers/translate.ts";
import { estimateInputs } from "../catalog/tokens.ts";
import type { Exchange } from "../gateway/exchange.ts";
import { embed } from "../upstream/client.ts";
import type { Attempt } from "./attempt.ts";
import { type CallRules, Dispatch } from "./dispatch.ts";
import { orderTargets } from "./order.ts";
import type { Route, Target } from "./targets.ts";

const BATCHES_AT_ONCE = 8;

type Done = Embedded & { estimate: number };

/** All vectors of one request come from one target, since vectors of different models cannot be compared. */
export function callEmbeddings(
  exchange: Exchange,
  route: Route,
  request: EmbeddingRequest,
  rules: CallRules,
): Promise<number[][]> {
  return new Dispatch(exchange, rules, (target) => prepare(target, request)).run(orderTargets(route));
}

function prepare({ endpoints: [endpoint] }: Target, request: EmbeddingRequest): Attempt<number[][]> {
  const { batches, warnings } = translateEmbeddings(request, endpoint);
  const done: Done[] = [];
  const worstCase = () => ({ ...NO_USAGE, input: estimateInputs(request.inputs) });
  return {
    endpoint,
    warnings,
    streamed: false,
    worstCase,
    async send(call) {
      for (let start = 0; start < batches.length; start += BATCHES_AT_ONCE) {
        const round = batches.slice(start, start + BATCHES_AT_ONCE);
        const results = await Promise.allSettled(
          round.map(async (batch) => ({ ...(await embed(batch, call)), estimate: estimateInputs(batch.inputs) })),
        );
        // Those that succeeded are paid for, whatever became of the others.
        for (const result of results) if (result.status === "fulfilled") done.push(result.value);
        for (const result of results) if (result.status === "rejected") throw result.reason;
      }
      return done.flatMap(({ vectors }) => vectors);
    },
    committed: () => false,
    begun: () => done.length > 0,
    consumed: () => ({ usage: done.length ? usageOf(done) : { ...worstCase(), estimated: true } }),
  };
}

function usageOf(done: Done[]): Usage {
  const costs = done.flatMap(({ cost }) => cost ?? []);
  return {
    ...NO_USAGE,
    input: done.reduce((sum, { inputTokens, estimate }) => sum + (inputTokens ?? estimate), 0),
    estimated: done.some(({ inputTokens }) => inputTokens === undefined),
    billing: { cost: costs.length === done.length ? costs.reduce((sum, cost) => sum + cost, 0) : undefined },
  };
}
