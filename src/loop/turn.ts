import { KoineError } from "../../providers/canonical/errors.ts";

import type { Message } from "../../providers/canonical/messages.ts";
import type { Reply } from "../../providers/canonical/reply.ts";
import type { ModelRequest } from "../../providers/canonical/request.ts";
import { NO_USAGE } from "../../providers/canonical/usage.ts";
import { renderMessage } from "../api/chat/render.ts";
import { chatUsage } from "../api/usage.ts";
import type { Exchange } from "../gateway/exchange.ts";
import { callModel } from "../routing/model-call.ts";
import type { Compactor } from "./compaction.ts";
import { checkCap } from "./cost-cap.ts";
import type { Plan } from "./plan.ts";
import type { Relay } from "./relay.ts";

const MAX_PAUSES = 10;

/** One turn of the model: a call, made again once if the prompt was too long, and continued wherever the provider paused. */
export async function takeTurn(
  exchange: Exchange,
  plan: Plan,
  request: ModelRequest,
  relay: Relay,
  compactor?: Compactor,
): Promise<Reply> {
  const call = (messages: Message[]) => {
    checkCap(exchange, plan);
    return callModel(
      exchange,
      plan.route,
      messages === request.messages ? request : { ...request, messages },
      plan.rules,
      relay,
    );
  };
  let sent = compactor ? await compactor.fit(exchange, request) : request.messages;
  let reply: Reply;
  try {
    reply = await call(sent);
  } catch (error) {
    if (!compactor || relay.committed || !(error instanceof KoineError) || error.kind !== "overflow") throw error;
    const refused = sent;
    sent = await compactor.fit(exchange, request, refused);
    if (sent === refused) throw error;
    reply = await call(sent);
  }
  relay.settle();

  for (let pauses = 0; reply.finish === "paused" && pauses < MAX_PAUSES; pauses++) {
    const { parts } = reply;
    reply = await call([...sent, { role: "assistant", parts }]);
    reply.parts.unshift(...parts);
    relay.settle();
  }
  return reply;
}

/** The turn that has just ended, as hooks see it. */
export function describeTurn({ record }: Exchange, { parts }: Reply) {
  const { usage = NO_USAGE, cost } = record.attempts.at(-1)?.charge ?? {};
  return { message: renderMessage({ role: "assistant", parts }), usage: chatUsage({ usage, cost }) };
}

/** Gives a turn of a loop, with its tool calls, a span and a line in the debug log. */
export async function observed<T>(exchange: Exchange, turn: number, work: (inner: Exchange) => Promise<T>): Promise<T> {
  const { gateway, record } = exchange;
  const span = exchange.span?.child(`turn ${turn}`, "internal", { "koine.turn": turn });
  const earlierCalls = record.tools.length;
  const startedAt = performance.now();
  try {
    return await work({ ...exchange, span });
  } finally {
    span?.end();
    const duration_ms = Math.round(performance.now() - startedAt);
    const tools = record.tools.slice(earlierCalls);
    gateway.log.debug({ id: record.id, turn, target: record.target?.name, tools, duration_ms }, "turn");
  }
}
