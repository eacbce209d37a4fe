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
const MAX_WRITES = 3;

/**
 * One key's conversations, as chains of segments. A turn stores only what is new, whether the client names the previous
 * response or sends the whole history again, so storage grows with a conversation's length and not with its square.
 *
 * Each segment has a log of its holders: the stored responses and later segments that need it. `keep` and `release`
 * both look again after they have written, so when they race, one of them notices and puts the segment back.
 */
export class Transcripts {
  readonly #store: Store;
  readonly #owner: string;
  readonly #ttlMs: number;

  constructor(store: Store, owner: string, ttlMs: number) {
    this.#store = store;
    this.#owner = owner;
    this.#ttlMs = ttlMs;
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
   * Lets a whole conversation live for the retention, on behalf of the value named `holder`, which `saveHolder` writes.
   * Turns that expired or were deleted since they were loaded are written again.
   */
  async keep(items: Item[], holder: string, saveHolder: (transcript: Transcript) => Promise<void>): Promise<void> {
    if (items.length <= MAX_UNSHARED_ITEMS) return saveHolder(items);
    const digests = rollingDigests(items);
    for (let tries = 0; tries < MAX_WRITES; tries++) {
      const needed = await this.#write(items, digests, holder);
      await saveHolder(needed[0]);
      if ((await this.#read(needed)).size === needed.length) return;
    }
  }

  /** Deletes a conversation from its end backwards, as far as nothing holds it any more. */
  async release(transcript: Transcript): Promise<void> {
    let digest = typeof transcript === "string" ? transcript : undefined;
    while (digest && !(await this.#isHeld(digest))) {
      const name = this.#segment(digest);
      const [json] = await this.#store.get([name]);
      await this.#store.delete([name]);
      if (json && (await this.#isHeld(digest))) return this.#store.put([[name, json]], this.#ttlMs);
      await this.#store.delete([this.#holders(digest)]);
      digest = parseStored<Segment>(json)?.before[0];
    }
  }

  /** Writes what is missing of a conversation. Returns its last segment, and the one that a new segment builds on. */
  async #write(items: Item[], digests: string[], holder: string): Promise<[string, ...string[]]> {
    const chain = longestChain(await this.#read(digests));
    const [base = ""] = chain;
    const end = digests.at(-1) ?? base;
    const names = chain.flatMap((digest) => [this.#segment(digest), this.#holders(digest)]);
    await this.#store.extend(names, this.#ttlMs);
    await this.#hold(end, holder);
    if (end === base) return [end];

    if (base) await this.#hold(base, this.#segment(end));
    const segment: Segment = { before: chain.slice(0, NAMED_ANCESTORS), items: items.slice(digests.indexOf(base) + 1) };
    await this.#store.put([[this.#segment(end), JSON.stringify(segment)]], this.#ttlMs);
    return base ? [end, base] : [end];
  }

  async #isHeld(digest: string): Promise<boolean> {
    const holders = new Set(await this.#store.read(this.#holders(digest)));
    return (await this.#store.get([...holders])).some(Boolean);
  }

  /** A prompt that opens every request would gather holders without end. It then holds itself, and is left to expire. */
  async #hold(digest: string, holder: string): Promise<void> {
    const log = this.#holders(digest);
    if ((await this.#store.append(log, [holder], this.#ttlMs)) <= MAX_HOLDERS) return;
    await this.#store.delete([log]);
    await this.#store.append(log, [this.#segment(digest)], this.#ttlMs);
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
