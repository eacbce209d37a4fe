import type { FastifyInstance } from "fastify";
import { readingsOf } from "../../gateway/status.ts";
import { respond, respondJson } from "../visit.ts";

const OPEN = { config: { access: "open" } } as const;

/** For load balancers, for Prometheus and for API tools. */
export function operationRoutes(app: FastifyInstance): void {
  app.get("/healthz", OPEN, (_request, reply) => respondJson(reply, { status: "ok" }));

  // A store that is down does not count: most keys still work, and every replica would leave the pool at once.
  app.get("/readyz", OPEN, ({ visit: { gateway } }, reply) => {
    respondJson(reply, { status: gateway.draining ? "draining" : "ready" }, gateway.draining ? 503 : 200);
  });

  app.get("/metrics", { config: { access: "metrics" } }, async ({ visit: { gateway } }, reply) => {
    const { text, contentType } = await gateway.reporter.scrape(await readingsOf(gateway));
    respond(reply, 200, text, contentType);
  });

  // Built on the first request, so that start-up does not pay for it.
  let description: Promise<string> | undefined;
  app.get("/openapi.json", { config: { access: "page" } }, async (_request, reply) => {
    description ??= import("../openapi/document.ts").then(({ describeApi }) => JSON.stringify(describeApi()));
    respond(reply, 200, await description);
  });
}
