import { setTimeout as sleep } from "node:timers/promises";
import { KoineError } from "../../providers/canonical/errors.ts";
import type { Message } from "../../providers/canonical/messages.ts";
import { readItems } from "../api/responses/items.ts";
import type { Item } from "../api/responses/schema.ts";
import { isRunning } from "../api/responses/writer.ts";
import type { Steering } from "../loop/types.ts";
import type { Cancellation } from "../runtime/cancellation.ts";
import type { Archive, Found } from "./archive.ts";

/**
 * Any replica writes to a run through a log in the store, whose order settles every race: input counts if it lands
 * before the log's end. A "close" is that end only if the run had `seen` every letter before it.
 */
type Letter = { type: "input"; items: Item[] } | { type: "cancel" } | { type: "close"; seen: number };

const POLL_MS = 250;
const RENEW_MS = 3000;
/** A run whose process has not renewed its sign of life for this long is taken for dead. */
const ALIVE_MS = 12_000;
/** How long letters outlive their run. */
const LETTER_MS = 60_000;
const STOP_POLL_MS = 50;
/** Long enough to learn that a run's process is dead. */
const STOP_PATIENCE_MS = ALIVE_MS + RENEW_MS;

function post(archive: Archive, id: string, letter: Letter): Promise<number> {
  return archive.store.append(archive.name("inbox", id), [JSON.stringify(letter)], LETTER_MS);
}

async function lettersOf(archive: Archive, id: string, from = 0): Promise<Letter[]> {
  return (await archive.store.read(archive.name("inbox", id), from)).map((json) => JSON.parse(json) as Letter);
}

function isEnd(letter: Letter, place: number): boolean {
  return letter.type === "cancel" || (letter.type === "close" && letter.seen >= place);
}

/** Throws a 409 if the run has ended, and a 404 if there never was one. */
export async function steer(archive: Archive, id: string, items: Item[]): Promise<void> {
  const [alive] = await archive.store.get([archive.name("alive", id)]);
  const letters = await lettersOf(archive, id);
  if (alive && !letters.some(isEnd)) {
    const length = await post(archive, id, { type: "input", items });
    if (!(await lettersOf(archive, id)).slice(0, length).some(isEnd)) return;
  } else if (!letters.length) await archive.get(id);
  throw new KoineError("conflict", `The response "${id}" is not a run that is still going on.`, { code: "run_ended" });
}

/** Stops a background run, on whichever replica it is, and waits until it writes no more. */
export async function stop(archive: Archive, found: Found): Promise<Found> {
  const { id } = found.response;
  if (isRunning(found.response)) await post(archive, id, { type: "cancel" });
  const deadline = performance.now() + STOP_PATIENCE_MS;
  let latest = found;
  while (latest.alive) {
    if (performance.now() > deadline)
      throw new KoineError("conflict", `The response "${id}" is still stopping. Ask again.`, { retryable: true });
    await sleep(STOP_POLL_MS);
    latest = await archive.get(id);
  }
  return latest;
}

/** A run's own end of its inbox. It also keeps up the run's sign of life. */
export class Inbox implements Steering {
  readonly #archive: Archive;
  readonly #id: string;
  readonly #onInput: (items: Item[]) => void;
  #cancellation: Cancellation | undefined;
  #timer: NodeJS.Timeout | undefined;
  #renewAt = 0;
  #seen = 0;
  #unread: Item[] = [];
  #ended = false;

  constructor(archive: Archive, id: string, onInput: (items: Item[]) => void) {
    this.#archive = archive;
    this.#id = id;
    this.#onInput = onInput;
  }

  /** From now until `leave`, the run counts as alive. With a cancellation, it also watches for a request to cancel. */
  open(cancellation?: Cancellation): Promise<void> {
    this.#cancellation = cancellation;
    this.#timer = setInterval(() => {
      if (performance.now() >= this.#renewAt) this.#renew().catch(() => {});
      if (cancellation) void this.#fetch();
    }, POLL_MS);
    return this.#renew();
  }

  async take(): Promise<Message[]> {
    await this.#fetch();
    return this.#deliver();
  }

  async close(canGoOn: boolean): Promise<Message[]> {
    let reachable = await this.#fetch();
    while (reachable && !this.#ended && !(canGoOn && this.#unread.length)) {
      const seen = canGoOn ? this.#seen : Number.MAX_SAFE_INTEGER;
      reachable = await post(this.#archive, this.#id, { type: "close", seen }).then(
        () => this.#fetch(),
        () => false,
      );
    }
    return canGoOn ? this.#deliver() : readItems(this.#unread).messages;
  }

  async leave(): Promise<void> {
    if (!this.#timer) return;
    clearInterval(this.#timer);
    await this.#archive.store.delete([this.#archive.name("alive", this.#id)]).catch(() => {});
  }

  async #renew(): Promise<void> {
    const archive = this.#archive;
    await archive.store.put([[archive.name("alive", this.#id), "1"]], ALIVE_MS);
    if (this.#seen) await archive.store.extend([archive.name("inbox", this.#id)], LETTER_MS);
    this.#renewAt = performance.now() + RENEW_MS;
  }

  /** Reads the new letters. False if the store cannot be reached. */
  async #fetch(): Promise<boolean> {
    const from = this.#seen;
    const letters = this.#ended ? [] : await lettersOf(this.#archive, this.#id, from).catch(() => undefined);
    // Another fetch may have read some of them in the meantime.
    for (const letter of letters?.slice(this.#seen - from) ?? []) {
      if (this.#ended) break;
      this.#ended = isEnd(letter, this.#seen++);
      if (letter.type === "input") this.#unread = this.#unread.concat(letter.items);
      if (letter.type === "cancel") this.#cancellation?.cancel(cancelled());
    }
    return letters !== undefined;
  }

  #deliver(): Message[] {
    const items = this.#unread.splice(0);
    this.#onInput(items);
    return readItems(items).messages;
  }
}

export function cancelled(): KoineError {
  return new KoineError("cancelled", "The response was cancelled.");
}
