import { KoineError } from "../../providers/canonical/errors.ts";
import type { Message } from "../../providers/canonical/messages.ts";
import type { Reply } from "../../providers/canonical/reply.ts";
import type { ModelRequest } from "../../providers/canonical/request.ts";
import type { Exchange } from "../gateway/exchange.ts";
import { callModel } from "../routing/model-call.ts";
import type { Compactor } from "./compaction.ts";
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
  const call = (messages: Message[]) => callModel(exchange, plan.route, { ...request, messages }, plan.rules, relay);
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
