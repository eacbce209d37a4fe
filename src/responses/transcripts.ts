import { KoineError } from "../../providers/canonical/errors.ts";
import type { Item } from "../api/responses/schema.ts";
import { rollingDigests } from "../runtime/ids.ts";
import { parseStored, type Store } from "../store/store.ts";

/** A run of items, named by the digest of the whole conversation up to its end. */
interface Segment {
  /** The segments before it, nearest first. Listing several lets a long chain be read in few steps. */
  before: string[];
  items: Item[];
}

const NAMED_ANCESTORS = 16;

/** The items of a conversation, and the names of the segments that hold them, oldest first. */
export interface Transcript {
  items: Item[];
  chain: string[];
}

export const EMPTY: Transcript = { items: [], chain: [] };

/**
 * One key's conversations, as chains of segments. A turn stores only what is new, whether the client names the previous
 * response or sends the whole history again, so storage grows with a conversation's length and not with its square.
 */
export class Transcripts {
  readonly #store: Store;
  readonly #owner: string;

  constructor(store: Store, owner: string) {
    this.#store = store;
    this.#owner = owner;
  }

  /** The conversation that ends with this segment. */
  async load(end: string | undefined): Promise<Transcript> {
    const loaded: [string, Segment][] = [];
    for (let wanted = end ? [end] : []; wanted.length; wanted = loaded.at(-1)?.[1].before ?? []) {
      const values = await this.#store.get(wanted.map((name) => this.#segment(name)));
      for (const [index, name] of wanted.entries()) {
        const segment = parseStored<Segment>(values[index]);
        if (!segment)
          throw new KoineError("not_found", "Part of this conversation is no longer stored.", {
            code: "response_not_found",
          });
        loaded.push([name, segment]);
      }
    }
    loaded.reverse();
    return { items: loaded.flatMap(([, { items }]) => items), chain: loaded.map(([name]) => name) };
  }

  /**
   * Adds items to the conversation that ends with `chain`, on behalf of the response `user`.
   * Returns the last segments of the longer chain. All that it touches then lives at least `ttlMs`.
   */
  async extend(chain: string[], items: Item[], user: string, ttlMs: number): Promise<string[]> {
    const digests = rollingDigests(items, chain.at(-1));
    const found = await this.#store.get(digests.map((name) => this.#segment(name)));
    const inUse = [...chain, ...digests.filter((_, index) => found[index])];
    await this.#store.extend(
      inUse.map((name) => this.#segment(name)),
      ttlMs,
    );

    const last = found.findLastIndex(Boolean);
    const reused = parseStored<Segment>(found[last]);
    const base = (reused ? [...reused.before.toReversed(), ...digests.slice(last, last + 1)] : chain).slice(
      -NAMED_ANCESTORS,
    );
    const added = last < items.length - 1 ? digests.slice(-1) : [];
    const segment: Segment = { before: base.toReversed(), items: items.slice(last + 1) };
    await this.#store.put(
      added.map((name) => [this.#segment(name), JSON.stringify(segment)]),
      ttlMs,
    );
    for (const name of [...base.slice(-1), ...added]) await this.#store.append(this.#users(name), [user], ttlMs);
    return [...base, ...added];
  }

  /** Deletes the end of a chain that only the response `user` has used. What others have built on is left to expire. */
  async forget(chain: string[], user: string): Promise<void> {
    for (const name of chain.toReversed()) {
      const users = await this.#store.read(this.#users(name));
      if (!users.length || users.some((other) => other !== user)) return;
      await this.#store.delete([this.#segment(name), this.#users(name)]);
    }
  }

  #segment(name: string): string {
    return `segment:${this.#owner}:${name}`;
  }

  #users(name: string): string {
    return `segment-users:${this.#owner}:${name}`;
  }
}
