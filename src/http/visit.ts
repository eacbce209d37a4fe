import type { FastifyReply } from "fastify";
import { KoineError } from "../../providers/canonical/errors.ts";
import type { ClientKey } from "../access/key.ts";
import type { Exchange } from "../gateway/exchange.ts";
import type { Gateway } from "../gateway/gateway.ts";
import type { Snapshot } from "../gateway/snapshot.ts";
import type { ApiName } from "../telemetry/record.ts";

/** Who may call a route. "page": it holds nothing private, but a keyless gateway still shows it only to its own machine. */
export type Access = "open" | "page" | "client" | "admin" | "metrics";

/** What every route knows of its request. On a route that calls a model, it is a whole Exchange. */
export interface Visit {
  gateway: Gateway;
  snapshot: Snapshot;
  key: ClientKey;
  headers: Record<string, string>;
}

declare module "fastify" {
  interface FastifyContextConfig {
    access?: Access;
    api?: ApiName;
  }
  interface FastifyRequest {
    visit: Visit | Exchange;
  }
}

/** Writes a whole answer straight to the socket, with the headers that the visit has gathered. */
export function respond(reply: FastifyReply, status: number, body: string, type = "application/json"): void {
  const { headers } = reply.request.visit;
  headers["content-type"] = type;
  headers["content-length"] = String(Buffer.byteLength(body));
  reply.hijack().raw.writeHead(status, headers).end(body);
}

export function respondJson(reply: FastifyReply, body: unknown, status = 200): void {
  respond(reply, status, JSON.stringify(body));
}

export function clientLeft(): KoineError {
  return new KoineError("cancelled", "The client closed the connection.");
}
