import { KoineError } from "../../providers/canonical/errors.ts";
import type { Item } from "../api/responses/schema.ts";
import { rollingDigests } from "../runtime/ids.ts";
import { parseStored, type Store } from "../store/store.ts";

/** How a response keeps its conversation: the name of its last segment or, if it is too short to share, the items. */
export type Transcript = string | Item[];

/** A run of items, named by the digest of the whole conversation up to its end. */
interface Segment {
  /** Its parent, then further ancestors, which let a long chain be read in few steps. */
  before: string[];
  items: Item[];
}

/** A system message and a question. */
const MAX_UNSHARED_ITEMS = 2;
const NAMED_ANCESTORS = 16;
const MAX_HOLDERS = 256;

/**
 * One key's conversations, as chains of segments. A turn stores only what is new, whether the client names the previous
 * response or sends the whole history again, so storage grows with a conversation's length and not with its square.
 * Each segment has a log of its holders: the stored responses and later segments that need it.
 */
export class Transcripts {
  readonly #store: Store;
  readonly #owner: string;

  constructor(store: Store, owner: string) {
    this.#store = store;
    this.#owner = owner;
  }

  async load(transcript: Transcript): Promise<Item[]> {
    if (typeof transcript !== "string") return transcript;
    const runs: Item[][] = [];
    let known = new Map<string, Segment>();
    for (let wanted = [transcript]; wanted[0]; ) {
      if (!known.has(wanted[0])) known = await this.#read(wanted);
      const segment = known.get(wanted[0]);
      if (!segment)
        throw new KoineError("not_found", "Part of this conversation is no longer stored.", {
          code: "response_not_found",
        });
      runs.push(segment.items);
      wanted = segment.before;
    }
    return runs.reverse().flat();
  }

  /**
   * Lets a whole conversation live at least `ttlMs`, on behalf of the value named `holder`.
   * Turns that expired or were deleted since they were loaded are written again.
   */
  async keep(items: Item[], holder: string, ttlMs: number): Promise<Transcript> {
    if (items.length <= MAX_UNSHARED_ITEMS) return items;
    const digests = rollingDigests(items);
    const chain = longestChain(await this.#read(digests));
    const [base = ""] = chain;
    const end = digests.at(-1) ?? base;
    await this.#store.extend(
      chain.flatMap((digest) => [this.#segment(digest), this.#holders(digest)]),
      ttlMs,
    );
    await this.#hold(end, holder, ttlMs);
    if (end === base) return end;

    if (base) await this.#hold(base, this.#segment(end), ttlMs);
    const segment: Segment = { before: chain.slice(0, NAMED_ANCESTORS), items: items.slice(digests.indexOf(base) + 1) };
    await this.#store.put([[this.#segment(end), JSON.stringify(segment)]], ttlMs);
    return end;
  }

  /** Deletes a conversation from its end backwards, as far as nothing holds it any more. */
  async release(transcript: Transcript): Promise<void> {
    let digest = typeof transcript === "string" ? transcript : undefined;
    while (digest) {
      const holders = await this.#store.read(this.#holders(digest));
      const [json, ...living] = await this.#store.get([this.#segment(digest), ...new Set(holders)]);
      if (living.some(Boolean)) return;
      await this.#store.delete([this.#segment(digest), this.#holders(digest)]);
      digest = parseStored<Segment>(json)?.before[0];
    }
  }

  /** A prompt that opens every request would gather holders without end. It then holds itself, and is left to expire. */
  async #hold(digest: string, holder: string, ttlMs: number): Promise<void> {
    const log = this.#holders(digest);
    if ((await this.#store.append(log, [holder], ttlMs)) <= MAX_HOLDERS) return;
    await this.#store.delete([log]);
    await this.#store.append(log, [this.#segment(digest)], ttlMs);
  }

  /** Those of the segments that exist, in the order given. */
  async #read(digests: string[]): Promise<Map<string, Segment>> {
    const values = await this.#store.get(digests.map((digest) => this.#segment(digest)));
    const found = new Map<string, Segment>();
    for (const [index, digest] of digests.entries()) {
      const segment = parseStored<Segment>(values[index]);
      if (segment) found.set(digest, segment);
    }
    return found;
  }

  #segment(digest: string): string {
    return `segment:${this.#owner}:${digest}`;
  }

  #holders(digest: string): string {
    return `holders:${this.#owner}:${digest}`;
  }
}

/** Of one conversation's segments, oldest first: the latest that has all of its ancestors, followed by those. */
function longestChain(segments: Map<string, Segment>): string[] {
  const parents = new Map<string, string | undefined>();
  for (const [digest, { before }] of segments) if (!before[0] || parents.has(before[0])) parents.set(digest, before[0]);
  const chain: string[] = [];
  for (let digest = [...parents.keys()].at(-1); digest; digest = parents.get(digest)) chain.push(digest);
  return chain;
}
