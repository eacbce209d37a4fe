import { setTimeout as sleep } from "node:timers/promises";
import type { FastifyInstance, FastifyReply } from "fastify";
import { asKoineError, badRequest } from "../../../providers/canonical/errors.ts";
import { asItems, readItems } from "../../api/responses/items.ts";
import { itemsQuery, responsesRequest, retrieveQuery, steerRequest } from "../../api/responses/schema.ts";
import { eventText, isRunning } from "../../api/responses/writer.ts";
import { validate } from "../../api/validate.ts";
import { Archive, type Stored } from "../../responses/archive.ts";
import { follow } from "../../responses/event-log.ts";
import { requestCancel, steer } from "../../responses/inbox.ts";
import { ResponseJob } from "../../responses/job.ts";
import { Cancellation } from "../../runtime/cancellation.ts";
import { EventStream } from "../event-stream.ts";
import { cancelWhenClientLeaves, describeAnswer, modelRoute, respondWithAnswer } from "../model-route.ts";
import { respondJson } from "../visit.ts";

type ById = { Params: { id: string } };

const CLIENT = { config: { access: "client" } } as const;
const CANCEL_PATIENCE_MS = 15_000;
const CANCEL_POLL_MS = 50;

export function responseRoutes(app: FastifyInstance): void {
  modelRoute(app, "/v1/responses", "responses", async (exchange, json, reply) => {
    const body = validate(responsesRequest, json);
    const job = await ResponseJob.prepare(exchange, body);
    if (body.background) {
      let following: Promise<void> | undefined;
      await job.inBackground((response) => {
        if (body.stream) following = streamStored(reply, job.archive, response.id, -1);
        else respondJson(reply, response);
      });
      return following;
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
    await archive.delete(await stopped(archive, await archive.get(params.id)));
    respondJson(reply, { id: params.id, object: "response.deleted", deleted: true });
  });

  app.post<ById>("/v1/responses/:id/cancel", CLIENT, async ({ visit, params }, reply) => {
    const archive = new Archive(visit);
    const stored = await archive.get(params.id);
    if (!stored.response.background) throw badRequest("Only a background response can be cancelled.");
    respondJson(reply, (await stopped(archive, stored)).response);
  });

  app.post<ById>("/v1/responses/:id/steer", CLIENT, async ({ visit, params, body }, reply) => {
    const items = asItems(validate(steerRequest, body).input);
    if (!items.length || readItems(items).some(({ role }) => role !== "user"))
      throw badRequest("Steering takes user messages only.", "input");
    await steer(new Archive(visit), params.id, items);
    respondJson(reply, { id: params.id, object: "response.steered", accepted: true });
  });

  app.get<ById>("/v1/responses/:id/input_items", CLIENT, async ({ visit, params, query }, reply) => {
    const { limit, order, after } = validate(itemsQuery, query);
    const archive = new Archive(visit);
    const items = await archive.inputItems(await archive.get(params.id));
    if (order === "desc") items.reverse();
    const start = items.findIndex(({ id }) => id === after) + 1;
    if (after && !start) throw badRequest(`This response has no input item "${after}".`, "after");
    const data = items.slice(start, start + limit);
    respondJson(reply, {
      object: "list",
      data,
      first_id: data[0]?.id ?? null,
      last_id: data.at(-1)?.id ?? null,
      has_more: start + limit < items.length,
    });
  });
}

/** Leaving this stream does not stop the run. */
async function streamStored(reply: FastifyReply, archive: Archive, id: string, after: number): Promise<void> {
  const channel = new EventStream(reply);
  const cancellation = new Cancellation();
  cancelWhenClientLeaves(reply, cancellation);
  channel.write(`: ${id}\n\n`);
  await follow(archive, id, after, channel, cancellation).catch((thrown) => {
    const error = asKoineError(thrown);
    channel.write(eventText("error", after + 1, { code: error.code, message: error.message, error }));
  });
  channel.end();
}

/** Asks a running response to stop, on whichever replica it runs, and waits for that. */
async function stopped(archive: Archive, stored: Stored): Promise<Stored> {
  if (!isRunning(stored.response)) return stored;
  await requestCancel(archive, stored.response.id);
  let latest = stored;
  for (let waited = 0; isRunning(latest.response) && waited < CANCEL_PATIENCE_MS; waited += CANCEL_POLL_MS) {
    await sleep(CANCEL_POLL_MS);
    latest = await archive.get(stored.response.id);
  }
  return latest;
}
