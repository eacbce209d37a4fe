import type { FastifyInstance } from "fastify";
import { hasPassthrough } from "../../access/key.ts";
import { withEmbeddingDefaults } from "../../api/defaults.ts";
import { parseEmbeddings, renderEmbeddings } from "../../api/embeddings/index.ts";
import { estimateInputs } from "../../catalog/tokens.ts";
import { allowedRoute, withinLimits } from "../../gateway/admission.ts";
import { callEmbeddings } from "../../routing/embedding-call.ts";
import { cancelWhenClientLeaves, modelRoute, respondWithAnswer } from "../model-route.ts";

export function embeddingRoutes(app: FastifyInstance): void {
  modelRoute(app, "/v1/embeddings", "embeddings", async (exchange, body, reply) => {
    const { record, snapshot, key } = exchange;
    cancelWhenClientLeaves(reply, exchange.cancellation);
    const { model, request: asked, base64, strict } = parseEmbeddings(body);
    record.model = model;
    const route = allowedRoute(snapshot.routes, key, model);
    const request = { ...withEmbeddingDefaults(asked, route.defaults), restricted: !hasPassthrough(key) };
    const rules = { strict: strict ?? route.defaults?.options.strict };
    const vectors = await withinLimits(
      exchange,
      () => estimateInputs(request.inputs),
      () => callEmbeddings(exchange, route, request, rules),
    );
    await respondWithAnswer(reply, exchange, renderEmbeddings(vectors, base64, record));
  });
}
