import { randomUUID } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import Fastify, { type FastifyInstance, type FastifyRequest } from "fastify";
import { KoineError } from "../../providers/canonical/errors.ts";
import { ANONYMOUS, type ClientKey } from "../access/key.ts";
import type { Exchange } from "../gateway/exchange.ts";
import type { Gateway } from "../gateway/gateway.ts";
import { Cancellation } from "../runtime/cancellation.ts";
import { RequestRecord } from "../telemetry/record.ts";
import { parseBody } from "./body.ts";
import { admit } from "./door.ts";
import { handleError } from "./errors.ts";
import { adminRoutes } from "./routes/admin.ts";
import { chatRoutes } from "./routes/chat.ts";
import { consoleRoutes } from "./routes/console.ts";
import { embeddingRoutes } from "./routes/embeddings.ts";
import { listRoutes } from "./routes/lists.ts";
import { operationRoutes } from "./routes/operations.ts";
import { responseRoutes } from "./routes/responses.ts";
import { respond, type Visit } from "./visit.ts";

const UPLOAD_TIMEOUT_MS = 300_000;
const TRACEPARENT = /^00-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}$/;

export function createServer(gateway: Gateway): FastifyInstance {
  const app = Fastify({
    bodyLimit: Math.ceil(gateway.snapshot.config.server.max_body_mb * 2 ** 20),
    requestTimeout: UPLOAD_TIMEOUT_MS,
    forceCloseConnections: true,
    // Under the 16 KiB of Node 20, an ordinary burst of deltas would pause the provider.
    http: { highWaterMark: 65_536 },
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 2048 },
    frameworkErrors(error, request, reply) {
      request.visit = plainVisit(gateway, request.headers);
      handleError(error, request, reply);
    },
  });
  app.decorateRequest("visit");
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(
    ["application/json", "*"],
    { parseAs: "buffer" },
    async (request: FastifyRequest, bytes: Buffer) => {
      await gateway.convoy.join();
      return parseBody(bytes, request.headers["content-encoding"]);
    },
  );
  app.setErrorHandler(handleError);
  app.setNotFoundHandler(({ method, url }) => {
    throw new KoineError("not_found", `There is no route ${method} ${url.split("?")[0]}. The API is under /v1.`, {
      code: "unknown_url",
    });
  });

  // The caller is known before its body is read.
  app.addHook("onRequest", (request, _reply, done) => {
    const { config } = request.routeOptions;
    const visit = beginVisit(gateway, request, config);
    const enter = (key: ClientKey) => {
      visit.key = key;
      if ("record" in visit) visit.record.keyName = key.name;
      done();
    };
    const key = admit(request.raw, config.access ?? "page", visit);
    if (key instanceof Promise) key.then(enter, done);
    else enter(key);
  });

  app.options("*", { config: { access: "open" } }, ({ visit: { headers }, headers: asked }, reply) => {
    if (headers["access-control-allow-origin"]) {
      headers["access-control-allow-methods"] = "GET, POST, PATCH, DELETE";
      headers["access-control-allow-headers"] =
        asked["access-control-request-headers"] ?? "authorization, content-type";
      headers["access-control-max-age"] = "600";
    }
    respond(reply, 204, "");
  });
  for (const register of [
    chatRoutes,
    responseRoutes,
    embeddingRoutes,
    listRoutes,
    adminRoutes,
    consoleRoutes,
    operationRoutes,
  ])
    register(app);
  return app;
}

function plainVisit(gateway: Gateway, { origin, "x-request-id": given }: IncomingHttpHeaders): Visit {
  const { snapshot } = gateway;
  const id = typeof given === "string" && /^[\w.:-]{1,128}$/.test(given) ? given : randomUUID();
  const headers: Record<string, string> = { "x-request-id": id };
  const { cors_origins } = snapshot.config.server;
  if (origin && (cors_origins.includes(origin) || cors_origins.includes("*"))) {
    Object.assign(headers, {
      "access-control-allow-origin": origin,
      "access-control-expose-headers": "*",
      vary: "origin",
    });
  }
  return { gateway, snapshot, key: ANONYMOUS, headers };
}

function beginVisit(
  gateway: Gateway,
  request: FastifyRequest,
  { api, url }: FastifyRequest["routeOptions"]["config"],
): Visit | Exchange {
  const visit = plainVisit(gateway, request.headers);
  request.visit = visit;

  if (!api) return visit;

  const { snapshot, key, headers } = visit;
  const id = headers["x-request-id"] ?? "";
  const given = request.headers.traceparent;
  const traceparent = typeof given === "string" && TRACEPARENT.test(given) ? given : undefined;
  const span = gateway.tracer?.start(`POST ${url}`, traceparent, {
    "http.request.method": "POST",
    "http.route": url,
    "koine.request_id": id,
  });
  const exchange: Exchange = {
    gateway,
    snapshot,
    key,
    headers,
    record: new RequestRecord(id, api),
    cancellation: new Cancellation(),
    span,
    traceparent,
  };
  request.visit = exchange;
  gateway.begin(exchange);
  return exchange;
}
