import type { FastifyInstance, FastifyReply } from "fastify";
import { stringifyExact } from "../../providers/canonical/json.ts";
import type { Exchange } from "../gateway/exchange.ts";
import type { Cancellation } from "../runtime/cancellation.ts";
import { plainNumber } from "../runtime/plain-number.ts";
import type { ApiName } from "../telemetry/record.ts";
import { clientLeft, respond } from "./visit.ts";

const MAX_WARNINGS_HEADER = 2000;

type Handler = (exchange: Exchange, body: unknown, reply: FastifyReply) => Promise<void>;

/** A route that calls a model. Its exchange is finished here, or by the error handler if the handler throws. */
export function modelRoute(app: FastifyInstance, path: string, api: ApiName, handler: Handler): void {
  app.post(path, { config: { access: "client", api } }, async (request, reply) => {
    const exchange = request.visit as Exchange;
    await handler(exchange, request.body, reply);
    exchange.gateway.finish(exchange);
  });
}

export function cancelWhenClientLeaves({ raw }: FastifyReply, cancellation: Cancellation): void {
  const closed = () => {
    if (!raw.writableEnded) cancellation.cancel(clientLeft());
  };
  if (raw.destroyed) closed();
  else raw.on("close", closed);
}

/** Says in headers where the answer comes from, and what was changed on the way. */
export function describeAnswer({ record, headers }: Exchange): void {
  const { target, warnings } = record;
  if (target) headers["x-koine-target"] = headerText(target.name);
  if (!warnings.length) return;
  const names = new Set(warnings.map(({ param }) => headerText(param.slice(0, 64))));
  headers["x-koine-warnings"] = [...names].join(",").slice(0, MAX_WARNINGS_HEADER);
}

export async function respondWithAnswer(reply: FastifyReply, exchange: Exchange, answer: object): Promise<void> {
  describeAnswer(exchange);
  const { cost } = exchange.record.served;
  if (cost) exchange.headers["x-koine-cost"] = plainNumber(cost.total);
  // The wait keeps a convoy in step: all of its answers are made, and then all are written.
  respond(reply, 200, await stringifyExact(answer));
}

/** Percent-encodes all but the characters that ids usually have. */
function headerText(text: string): string {
  return text.replace(/[^\w.:/@~-]+/g, (run) => Buffer.from(run).toString("hex").toUpperCase().replace(/../g, "%$&"));
}
