import { KoineError } from "../../providers/canonical/errors.ts";
import { DAY_MS } from "../access/budget.ts";
import { typeOf } from "../api/responses/items.ts";
import type { Item } from "../api/responses/schema.ts";
import { failed, isRunning, type ResponseObject } from "../api/responses/writer.ts";
import type { Exchange } from "../gateway/exchange.ts";
import { couldBeId } from "../runtime/ids.ts";
import { parseStored, type Store } from "../store/store.ts";
import { type Transcript, Transcripts } from "./transcripts.ts";

export type Scope = Pick<Exchange, "gateway" | "snapshot" | "key">;

export interface Stored {
  response: ResponseObject;
  /** The last segment of its conversation. */
  end?: string;
  /** Where its own input items stand in that conversation: the request's, and any that steered it. */
  input: number[];
}

/** What a response was given: the conversation before it, and its own items. */
export interface Given {
  earlier: Transcript;
  input: Item[];
  /** Items that steered the run, each with how many output items came before it. */
  steered: { after: number; item: Item }[];
}

export const RUN_LOST = "The process that ran this response stopped before it had finished.";

/** One key's stored responses. */
export class Archive {
  readonly store: Store;
  readonly ttlMs: number;
  readonly #owner: string;
  readonly #transcripts: Transcripts;

  constructor({ gateway, snapshot, key }: Scope) {
    this.store = gateway.store;
    this.ttlMs = Math.ceil(snapshot.config.responses.retention_days * DAY_MS);
    this.#owner = key.id;
    this.#transcripts = new Transcripts(gateway.store, key.id);
  }

  /** The owner is part of every name, so another key's id finds nothing. */
  name(kind: "response" | "item" | "alive" | "inbox" | "events", id: string): string {
    return `${kind}:${this.#owner}:${id}`;
  }

  async save(response: ResponseObject, { earlier, input, steered }: Given): Promise<void> {
    const { id, output } = response;
    // What a failed run left half written is no history to build on.
    const later = output.filter((item) => response.status === "incomplete" || item.status !== "incomplete");
    for (const { after, item } of steered.toReversed()) later.splice(after, 0, item);
    // Input and output are stored apart, since a client that sends the history again rewrites the output a little.
    const asked = await this.#transcripts.extend(earlier.chain, input, id, this.ttlMs);
    const chain = await this.#transcripts.extend(asked, later, id, this.ttlMs);
    const places = [...input.keys(), ...steered.map(({ item }) => input.length + later.indexOf(item))];
    const stored: Stored = { response, end: chain.at(-1), input: places.map((place) => earlier.items.length + place) };
    const pointers = output.map((item): [string, string] => [this.name("item", String(item.id)), id]);
    await this.store.put([[this.name("response", id), JSON.stringify(stored)], ...pointers], this.ttlMs);
  }

  /** A run that no process answers for any more has failed. */
  async find(id: string): Promise<Stored | undefined> {
    const [json, alive] = couldBeId(id)
      ? await this.store.get([this.name("response", id), this.name("alive", id)])
      : [];
    const stored = parseStored<Stored>(json);
    if (!stored || alive || !isRunning(stored.response)) return stored;
    return { ...stored, response: failed(stored.response, new KoineError("internal", RUN_LOST)) };
  }

  async get(id: string): Promise<Stored> {
    const stored = await this.find(id);
    if (!stored)
      throw new KoineError("not_found", `There is no response with id "${id}".`, { code: "response_not_found" });
    return stored;
  }

  async conversationAfter(id: string): Promise<Transcript> {
    const stored = await this.find(id);
    const param = "previous_response_id";
    if (!stored) {
      const message = `Previous response with id "${id}" not found. It has expired, was not stored, or is another key's.`;
      throw new KoineError("not_found", message, { code: "previous_response_not_found", param });
    }
    if (isRunning(stored.response))
      throw new KoineError("conflict", `The response "${id}" is still running.`, { param });
    return this.#transcripts.load(stored.end);
  }

  async inputItems({ response, end, input }: Stored): Promise<Item[]> {
    const { items } = await this.#transcripts.load(end);
    return input.map((place, index) => {
      const item = items[place] ?? {};
      const type = typeOf(item);
      const text = typeof item.content === "string" && {
        type: item.role === "assistant" ? "output_text" : "input_text",
        text: item.content,
      };
      const id = item.id ?? `${type === "message" ? "msg" : "item"}_${response.id.slice("resp_".length)}${index}`;
      return { ...item, type, id, ...(text && { content: [text] }) };
    });
  }

  /** Puts the items that were returned earlier in the place of references to them. */
  async resolve(items: Item[]): Promise<Item[]> {
    const ids = items.filter((item) => typeOf(item) === "item_reference").map(({ id }) => String(id));
    if (!ids.length) return items;
    const owners = await this.store.get(ids.filter(couldBeId).map((id) => this.name("item", id)));
    const responses = await this.store.get([...new Set(owners)].flatMap((id) => (id ? this.name("response", id) : [])));
    const known = new Map(
      responses.flatMap((json) => parseStored<Stored>(json)?.response.output ?? []).map((item) => [item.id, item]),
    );
    return items.map((item, index) => {
      const found = typeOf(item) === "item_reference" ? known.get(item.id) : item;
      if (found) return found;
      const message = `Item with id "${item.id}" not found. To send whole items and not references to them, set store: false.`;
      throw new KoineError("not_found", message, { code: "item_not_found", param: `input[${index}]` });
    });
  }

  /** Its turns are deleted too, unless a later response still has them as its history. */
  async delete({ response: { id, output }, end }: Stored): Promise<void> {
    const { chain } = await this.#transcripts.load(end).catch(() => ({ chain: [] }));
    const pointers = output.map((item) => this.name("item", String(item.id)));
    await this.store.delete([this.name("response", id), this.name("events", id), this.name("inbox", id), ...pointers]);
    await this.#transcripts.forget(chain, id);
  }
}
