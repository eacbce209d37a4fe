import { KoineError } from "../../providers/canonical/errors.ts";
import { DAY_MS } from "../access/budget.ts";
import { typeOf } from "../api/responses/items.ts";
import type { Item } from "../api/responses/schema.ts";
import { failed, isRunning, type ResponseObject } from "../api/responses/writer.ts";
import type { Exchange } from "../gateway/exchange.ts";
import { couldBeId } from "../runtime/ids.ts";
import { parseStored, type Store } from "../store/store.ts";
import { type Transcript, Transcripts } from "./transcripts.ts";

/** What a response was given. */
export interface Given {
  /** The conversation before it. */
  earlier: Item[];
  input: Item[];
  /** Items that steered the run, each with how many output items came before it. */
  steered: { after: number; item: Item }[];
}

interface Stored extends Pick<Given, "steered"> {
  response: ResponseObject;
  /** The conversation up to its output. */
  transcript: Transcript;
  /** Where in that its own input begins. */
  inputFrom: number;
}

export interface Found extends Stored {
  /** A process is still at work on it, if only to write its last events. */
  alive: boolean;
}

const RUN_LOST = "The process that ran this response stopped before it had finished.";

/** One key's stored responses. */
export class Archive {
  readonly store: Store;
  readonly ttlMs: number;
  readonly #owner: string;
  readonly #transcripts: Transcripts;

  constructor({ gateway, snapshot, key }: Pick<Exchange, "gateway" | "snapshot" | "key">) {
    this.store = gateway.store;
    this.ttlMs = Math.ceil(snapshot.config.responses.retention_days * DAY_MS);
    this.#owner = key.id;
    this.#transcripts = new Transcripts(gateway.store, key.id, this.ttlMs);
  }

  /** The owner is part of every name, so another key's id finds nothing. */
  name(kind: "response" | "item" | "alive" | "inbox" | "events", id: string): string {
    return `${kind}:${this.#owner}:${id}`;
  }

  async save(response: ResponseObject, { earlier, input, steered }: Given): Promise<void> {
    const name = this.name("response", response.id);
    const pointers = this.#pointers(response).map((pointer): [string, string] => [pointer, name]);
    await this.#transcripts.keep([...earlier, ...input], name, (transcript) => {
      const stored: Stored = { response, transcript, inputFrom: earlier.length, steered };
      return this.store.put([[name, JSON.stringify(stored)], ...pointers], this.ttlMs);
    });
  }

  async get(id: string): Promise<Found> {
    const found = await this.#find(id);
    if (found) return found;
    throw new KoineError("not_found", `There is no response with id "${id}".`, { code: "response_not_found" });
  }

  async conversationAfter(id: string): Promise<Item[]> {
    const found = await this.#find(id);
    const param = "previous_response_id";
    if (!found) {
      const message = `Previous response with id "${id}" not found. It has expired, was not stored, or is another key's.`;
      throw new KoineError("invalid_request", message, { code: "previous_response_not_found", param });
    }
    const { response, transcript, steered } = found;
    if (isRunning(response)) throw new KoineError("conflict", `The response "${id}" is still running.`, { param });
    const later = [...response.output];
    for (const { after, item } of steered.toReversed()) later.splice(after, 0, item);
    // What a failed run left half written is no history to build on.
    const finished = later.filter((item) => response.status === "incomplete" || item.status !== "incomplete");
    return [...(await this.#transcripts.load(transcript)), ...finished];
  }

  /** The request's own items, and any that steered it. */
  async inputOf({ transcript, inputFrom, steered }: Found): Promise<Item[]> {
    return [...(await this.#transcripts.load(transcript)).slice(inputFrom), ...steered.map(({ item }) => item)];
  }

  /** Puts the items that were returned earlier in the place of references to them. */
  async resolve(items: Item[]): Promise<Item[]> {
    const pointers = items.filter(isReference).map(({ id }) => this.name("item", String(id)));
    if (!pointers.length) return items;
    const names = new Set(await this.store.get(pointers));
    const responses = await this.store.get([...names].filter((name) => name !== undefined));
    const known = new Map(
      responses.flatMap((json) => parseStored<Stored>(json)?.response.output ?? []).map((item) => [item.id, item]),
    );
    return items.map((item, index) => {
      const found = isReference(item) ? known.get(item.id) : item;
      if (found) return found;
      const message = `Item with id "${item.id}" not found. To send whole items and not references to them, set store: false.`;
      throw new KoineError("not_found", message, { code: "item_not_found", param: `input[${index}]` });
    });
  }

  /** Its conversation is deleted too, but for what another response still has as its history. */
  async delete({ response, transcript }: Found): Promise<void> {
    const names = (["response", "events", "inbox"] as const).map((kind) => this.name(kind, response.id));
    await this.store.delete([...names, ...this.#pointers(response)]);
    await this.#transcripts.release(transcript);
  }

  /** A run that no process answers for any more has failed. */
  async #find(id: string): Promise<Found | undefined> {
    if (!couldBeId(id)) return undefined;
    const [json, sign] = await this.store.get([this.name("response", id), this.name("alive", id)]);
    const stored = parseStored<Stored>(json);
    const alive = sign !== undefined;
    if (!stored || alive || !isRunning(stored.response)) return stored && { ...stored, alive };
    return { ...stored, alive, response: failed(stored.response, new KoineError("internal", RUN_LOST)) };
  }

  /** The names by which its output items lead to a response. */
  #pointers({ output }: ResponseObject): string[] {
    return output.map(({ id }) => this.name("item", String(id)));
  }
}

function isReference(item: Item): boolean {
  return typeOf(item) === "item_reference";
}
