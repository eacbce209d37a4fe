import type { FastifyInstance } from "fastify";
import { mayCall } from "../../access/key.ts";
import { listTools } from "../../loop/tools/registry.ts";
import { describeRoute, listModels } from "../../routing/listing.ts";
import { respondJson } from "../visit.ts";

const CLIENT = { config: { access: "client" } } as const;

/** What the calling key may use. */
export function listRoutes(app: FastifyInstance): void {
  app.get("/v1/models", CLIENT, ({ visit: { snapshot, key } }, reply) => {
    respondJson(reply, { object: "list", data: listModels(snapshot.routes, (name) => mayCall(key, name)) });
  });

  app.get<{ Params: { "*": string } }>("/v1/models/*", CLIENT, ({ visit: { snapshot, key }, params }, reply) => {
    const { routes } = snapshot;
    const route = routes.find(params["*"]);
    if (!route || !mayCall(key, route.name)) throw routes.notFound(params["*"], (name) => mayCall(key, name));
    respondJson(reply, describeRoute(route, routes));
  });

  app.get("/v1/tools", CLIENT, async ({ visit }, reply) => {
    const { tools, unavailable } = await listTools(visit);
    const data = tools.map(({ name, description, parameters, server }) => ({
      object: "tool",
      name,
      description,
      parameters,
      server,
    }));
    respondJson(reply, { object: "list", data, unavailable });
  });
}
