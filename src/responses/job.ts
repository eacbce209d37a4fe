import { setTimeout as sleep } from "node:timers/promises";
import { badRequest, type KoineError } from "../../providers/canonical/errors.ts";
import type { Channel } from "../api/channel.ts";
import { asItems, readItems } from "../api/responses/items.ts";
import { parseResponses, SPELLING } from "../api/responses/parse.ts";
import type { ResponsesBody } from "../api/responses/schema.ts";
import { initialResponse, type ResponseObject, ResponseWriter } from "../api/responses/writer.ts";
import { estimateRequest } from "../catalog/tokens.ts";
import { withinLimits } from "../gateway/admission.ts";
import { clientError, type Exchange } from "../gateway/exchange.ts";
import { type Plan, planRun } from "../loop/plan.ts";
import { run } from "../loop/run.ts";
import { Archive, type Given } from "./archive.ts";
import { EventLog } from "./event-log.ts";
import { Inbox } from "./inbox.ts";

/** The store is a background answer's only way to its client, so a run waits this long for one that is down. */
const SAVE_PATIENCE_MS = 60_000;
const SAVE_RETRY_MS = 250;

/** One request to the Responses API: its stored history going in, and its response being stored coming out. */
export class ResponseJob {
  readonly archive: Archive;
  readonly #exchange: Exchange;
  readonly #initial: ResponseObject;
  readonly #plan: Plan;
  readonly #given: Given;

  static async prepare(exchange: Exchange, body: ResponsesBody): Promise<ResponseJob> {
    exchange.record.spelling = SPELLING;
    const archive = new Archive(exchange);
    const initial = initialResponse(body, body.store !== false && archive.ttlMs > 0);
    if (initial.background && !initial.store) {
      const cause = body.store === false ? "store is false" : "this gateway stores no responses";
      throw badRequest(`A background response must be stored, but ${cause}.`, "background");
    }
    const earlier = body.previous_response_id ? await archive.conversationAfter(body.previous_response_id) : [];
    const input = await archive.resolve(asItems(body.input));
    const plan = await planRun(exchange, parseResponses(body, readItems([...earlier, ...input], earlier.length)));
    return new ResponseJob(exchange, archive, initial, plan, { earlier, input, steered: [] });
  }

  private constructor(exchange: Exchange, archive: Archive, initial: ResponseObject, plan: Plan, given: Given) {
    this.archive = archive;
    this.#exchange = exchange;
    this.#initial = initial;
    this.#plan = plan;
    this.#given = given;
  }

  writer(channel?: Channel): ResponseWriter {
    return new ResponseWriter(this.#initial, this.#plan.request.tools, this.#exchange.record, channel);
  }

  /** Rejects only while the client has seen nothing. A stream that has begun is ended with the failure. */
  inForeground(writer: ResponseWriter): Promise<ResponseObject> {
    // Only a streaming client learns the id in time to steer, and a store that is down only costs it that.
    if (!this.#plan.looping || !this.#plan.request.stream) return this.#complete(writer);
    const inbox = this.#inbox(writer);
    return this.#complete(writer, inbox, () => inbox.open().catch(() => {})).finally(() => void inbox.leave());
  }

  /** Calls `accepted` once the run is admitted and can be found in the store. It rejects only before that. */
  async inBackground(accepted: (response: ResponseObject) => void): Promise<void> {
    await this.#exchange.gateway.ledger.refuseIfSpent(this.#exchange.key);
    const log = new EventLog(this.archive, this.#initial.id);
    const writer = this.writer(log);
    const inbox = this.#inbox(writer);
    try {
      await this.#complete(writer, inbox, async () => {
        await inbox.open(this.#exchange.cancellation);
        await this.archive.save({ ...this.#initial, status: "in_progress" }, this.#given);
        writer.begin();
        accepted(this.#initial);
      });
      await log.flush();
    } finally {
      await inbox.leave();
    }
  }

  #inbox({ sink }: ResponseWriter): Inbox {
    return new Inbox(this.archive, this.#initial.id, (items) => {
      for (const item of items) this.#given.steered.push({ after: sink.output.length, item });
    });
  }

  async #complete(writer: ResponseWriter, inbox?: Inbox, admitted?: () => Promise<void>): Promise<ResponseObject> {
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
      if (!writer.begun) throw error;
      failure = exchange.record.error = clientError(exchange, error);
      response = writer.failed(failure);
    }
    // The client may name this response the moment that it sees the last event.
    if (response.store) response = await this.#save(response);
    writer.end(response, failure);
    return response;
  }

  /** An answer that has been paid for is still delivered when it cannot be stored. */
  async #save(response: ResponseObject): Promise<ResponseObject> {
    const deadline = performance.now() + (response.background ? SAVE_PATIENCE_MS : 0);
    for (;;) {
      try {
        await this.archive.save(response, this.#given);
        return response;
      } catch {
        if (performance.now() >= deadline) break;
        await sleep(SAVE_RETRY_MS);
      }
    }
    const { record } = this.#exchange;
    record.warn("store", "The store cannot be reached, so this response was not stored.");
    return { ...response, store: false, koine: { ...(response.koine as object), warnings: record.warnings } };
  }
}
