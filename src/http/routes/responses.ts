import type { FastifyInstance, FastifyReply } from "fastify";
import { badRequest } from "../../../providers/canonical/errors.ts";
import { listItems } from "../../api/responses/item-list.ts";
import { steeringItems } from "../../api/responses/items.ts";
import { itemsQuery, responsesRequest, retrieveQuery, steerRequest } from "../../api/responses/schema.ts";
import { validate } from "../../api/validate.ts";
import { Archive } from "../../responses/archive.ts";
import { Followers } from "../../responses/followers.ts";
import { steer, stop } from "../../responses/inbox.ts";
import { ResponseJob } from "../../responses/job.ts";
import { Cancellation } from "../../runtime/cancellation.ts";
import { EventStream } from "../event-stream.ts";
import { cancelWhenClientLeaves, describeAnswer, modelRoute, respondWithAnswer } from "../model-route.ts";
import { respondJson } from "../visit.ts";

type ById = { Params: { id: string } };

const CLIENT = { config: { access: "client" } } as const;

export function responseRoutes(app: FastifyInstance): void {
  const followers = new Followers();
  app.addHook("preClose", () => followers.close());

  /** Leaving this stream does not stop the run. */
  async function streamStored(reply: FastifyReply, archive: Archive, id: string, after: number): Promise<void> {
    const channel = new EventStream(reply);
    const cancellation = new Cancellation();
    cancelWhenClientLeaves(reply, cancellation);
    // The next event may be minutes away, and the client is waiting for headers.
    channel.write(`: ${id}\n\n`);
    await followers.follow(archive, id, after, channel, cancellation);
    channel.end();
  }

  modelRoute(app, "/v1/responses", "responses", async (exchange, json, reply) => {
    const body = validate(responsesRequest, json);
    const job = await ResponseJob.prepare(exchange, body);
    if (body.background) {
      return job.inBackground((response) => {
        if (body.stream) void streamStored(reply, job.archive, response.id, -1);
        else respondJson(reply, response);
      });
    }

    cancelWhenClientLeaves(reply, exchange.cancellation);
    if (!body.stream) return respondWithAnswer(reply, exchange, await job.inForeground(job.writer()));
    const channel = new EventStream(reply, {
      beforeHeaders: () => describeAnswer(exchange),
      heartbeat: () => writer.keepAlive(),
    });
    const writer = job.writer(channel);
    await job.inForeground(writer).finally(() => channel.end());
  });

  app.get<ById>("/v1/responses/:id", CLIENT, async ({ visit, params, query }, reply) => {
    const { stream, starting_after } = validate(retrieveQuery, query);
    const archive = new Archive(visit);
    const { response } = await archive.get(params.id);
    if (!stream) return respondJson(reply, response);
    if (!response.background) throw badRequest("Only the stream of a background response can be read again.", "stream");
    await streamStored(reply, archive, response.id, starting_after);
  });

  app.delete<ById>("/v1/responses/:id", CLIENT, async ({ visit, params }, reply) => {
    const archive = new Archive(visit);
    await archive.delete(await stop(archive, await archive.get(params.id)));
    respondJson(reply, { id: params.id, object: "response.deleted", deleted: true });
  });

  app.post<ById>("/v1/responses/:id/cancel", CLIENT, async ({ visit, params }, reply) => {
    const archive = new Archive(visit);
    const found = await archive.get(params.id);
    if (!found.response.background) throw badRequest("Only a background response can be cancelled.");
    respondJson(reply, (await stop(archive, found)).response);
  });

  app.post<ById>("/v1/responses/:id/steer", CLIENT, async ({ visit, params, body }, reply) => {
    await steer(new Archive(visit), params.id, steeringItems(validate(steerRequest, body).input));
    respondJson(reply, { id: params.id, object: "response.steered", accepted: true });
  });

  app.get<ById>("/v1/responses/:id/input_items", CLIENT, async ({ visit, params, query }, reply) => {
    const page = validate(itemsQuery, query);
    const archive = new Archive(visit);
    respondJson(reply, listItems(params.id, await archive.inputOf(await archive.get(params.id)), page));
  });
}
