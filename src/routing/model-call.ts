import type { ModelEvent } from "../../providers/canonical/events.ts";
import { Reply } from "../../providers/canonical/reply.ts";
import type { ModelRequest } from "../../providers/canonical/request.ts";
import { NO_USAGE, type Usage } from "../../providers/canonical/usage.ts";
import { chooseEndpoint } from "../../providers/endpoint.ts";
import { translate } from "../../providers/translate.ts";
import { estimateParts, estimateRequest } from "../catalog/tokens.ts";
import type { Exchange } from "../gateway/exchange.ts";
import type { Backpressure } from "../runtime/cancellation.ts";
import { complete } from "../upstream/client.ts";
import type { Attempt } from "./attempt.ts";
import { type CallRules, Dispatch } from "./dispatch.ts";
import { orderTargets } from "./order.ts";
import type { Route, Target } from "./targets.ts";

/** Reserved for a model whose own limit is unknown, when the request sets none. */
const ASSUMED_MAX_OUTPUT = 32_768;

/** Where the events of a call go. */
export interface Outlet {
  /** A new attempt begins: whatever an earlier one emitted is void. */
  restart(): void;
  emit(event: ModelEvent): void;
  readonly committed: boolean;
  readonly backpressure?: Backpressure;
}

/** A canonical request in, canonical events out, and the folded reply at the end. */
export function callModel(
  exchange: Exchange,
  route: Route,
  request: ModelRequest,
  rules: CallRules,
  outlet?: Outlet,
): Promise<Reply> {
  return new Dispatch(exchange, rules, (target) => prepare(exchange, target, request, outlet)).run(
    orderTargets(route, request),
  );
}

function prepare(
  { gateway, record }: Exchange,
  target: Target,
  request: ModelRequest,
  outlet?: Outlet,
): Attempt<Reply> {
  const endpoint = chooseEndpoint(target.endpoints, request, record.api === "responses" ? "responses" : "chat");
  const translation = translate(request, endpoint, gateway.health.givesSummaries(target));
  const { stream, parameters } = translation.fitted.request;
  const reply = new Reply();
  outlet?.restart();
  return {
    endpoint,
    warnings: translation.warnings,
    streamed: stream,
    backpressure: outlet?.backpressure,
    worstCase() {
      const limit = parameters.max_tokens ?? endpoint.traits.maxOutput ?? ASSUMED_MAX_OUTPUT;
      return { ...NO_USAGE, input: estimateRequest(request), output: limit * (parameters.n ?? 1) };
    },
    send: (call) =>
      complete(translation, call, (event) => {
        reply.add(event);
        outlet?.emit(event);
      }).then(() => reply),
    committed: () => outlet?.committed ?? false,
    begun: () => reply.parts.length > 0 || reply.usage !== undefined,
    consumed: (finished) => ({ usage: consumedBy(reply, request, finished), answeredBy: reply.model }),
  };
}

/** A count from the start of a stream knows the input but not the output. */
function consumedBy(reply: Reply, request: ModelRequest, finished: boolean): Usage {
  if (finished && reply.usage) return reply.usage;
  const counted = reply.usage ?? { ...NO_USAGE, input: estimateRequest(request) };
  const output = [reply, ...reply.alternatives].reduce((sum, { parts }) => sum + estimateParts(parts), 0);
  return { ...counted, output: Math.max(counted.output, output), estimated: true };
}
