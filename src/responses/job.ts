import { badRequest, type KoineError } from "../../providers/canonical/errors.ts";
import type { Channel } from "../api/channel.ts";
import { asItems, readItems } from "../api/responses/items.ts";
import { parseResponses, SPELLING } from "../api/responses/parse.ts";
import type { ResponsesBody } from "../api/responses/schema.ts";
import { type ResponseObject, ResponseWriter } from "../api/responses/writer.ts";
import { estimateRequest } from "../catalog/tokens.ts";
import { withinLimits } from "../gateway/admission.ts";
import { clientError, type Exchange } from "../gateway/exchange.ts";
import { type Plan, planRun } from "../loop/plan.ts";
import { run } from "../loop/run.ts";
import { Archive, type Given } from "./archive.ts";
import { EventLog } from "./event-log.ts";
import { Inbox } from "./inbox.ts";
import { EMPTY } from "./transcripts.ts";

/** One request to the Responses API: its stored history going in, and its response being stored coming out. */
export class ResponseJob {
  readonly archive: Archive;
  readonly #exchange: Exchange;
  readonly #body: ResponsesBody;
  readonly #plan: Plan;
  readonly #given: Given;
  readonly #stores: boolean;

  static async prepare(exchange: Exchange, body: ResponsesBody): Promise<ResponseJob> {
    exchange.record.spelling = SPELLING;
    const archive = new Archive(exchange);
    const earlier = body.previous_response_id ? await archive.conversationAfter(body.previous_response_id) : EMPTY;
    const input = await archive.resolve(asItems(body.input));
    const plan = await planRun(
      exchange,
      parseResponses(body, readItems([...earlier.items, ...input], earlier.items.length)),
    );
    return new ResponseJob(exchange, archive, body, plan, { earlier, input, steered: [] });
  }

  private constructor(exchange: Exchange, archive: Archive, body: ResponsesBody, plan: Plan, given: Given) {
    this.archive = archive;
    this.#exchange = exchange;
    this.#body = body;
    this.#plan = plan;
    this.#given = given;
    this.#stores = body.store !== false && archive.ttlMs > 0;
    if (body.background && !this.#stores)
      throw badRequest("A background response must be stored, and this one would not be.", "background");
  }

  writer(channel?: Channel): ResponseWriter {
    return new ResponseWriter(this.#body, this.#stores, this.#plan.request.tools, this.#exchange.record, channel);
  }

  /** Rejects only while the client has seen nothing. A stream that has begun is ended with the failure. */
  async inForeground(writer: ResponseWriter): Promise<ResponseObject> {
    // Only a streaming client learns the id in time to steer, and a store that is down only costs it that.
    const inbox = this.#plan.looping && this.#body.stream ? this.#inbox(writer) : undefined;
    await inbox?.open().catch(() => {});
    return this.#complete(writer, inbox);
  }

  /** Calls `accepted` once the run is admitted and can be found in the store. It rejects only before that. */
  async inBackground(accepted: (response: ResponseObject) => void): Promise<void> {
    const log = new EventLog(this.archive);
    const writer = this.writer(log);
    const inbox = this.#inbox(writer);
    log.belongTo(writer.initial.id);
    await this.#complete(writer, inbox, async () => {
      await inbox.open(this.#exchange.cancellation);
      await this.archive.save({ ...writer.initial, status: "in_progress" }, this.#given);
      writer.begin();
      accepted(writer.initial);
    });
    await log.flush();
  }

  #inbox({ initial, sink }: ResponseWriter): Inbox {
    return new Inbox(this.archive, initial.id, (items) =>
      this.#given.steered.push(...items.map((item) => ({ after: sink.output.length, item }))),
    );
  }

  async #complete(
    writer: ResponseWriter,
    inbox: Inbox | undefined,
    admitted?: () => Promise<void>,
  ): Promise<ResponseObject> {
    const exchange = this.#exchange;
    let response: ResponseObject;
    let failure: KoineError | undefined;
    try {
      const outcome = await withinLimits(
        exchange,
        () => estimateRequest(this.#plan.request),
        async () => {
          await admitted?.();
          return run(exchange, this.#plan, writer.sink, inbox);
        },
      );
      response = writer.completed(outcome);
    } catch (error) {
      if (!writer.begun) {
        inbox?.stop();
        throw error;
      }
      failure = exchange.record.error = clientError(exchange, error);
      response = writer.failed(failure);
    }
    // The client may name this response the moment that it sees the last event.
    if (this.#stores) response = await this.#save(response);
    inbox?.stop();
    writer.end(response, failure);
    return response;
  }

  /** An answer that has been paid for is still delivered when it cannot be stored. */
  async #save(response: ResponseObject): Promise<ResponseObject> {
    try {
      await this.archive.save(response, this.#given);
      return response;
    } catch {
      const { record } = this.#exchange;
      record.warn("store", "The store cannot be reached, so this response was not stored.");
      return { ...response, store: false, koine: { ...(response.koine as object), warnings: record.warnings } };
    }
  }
}
