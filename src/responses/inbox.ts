import { KoineError } from "../../providers/canonical/errors.ts";
import type { Message } from "../../providers/canonical/messages.ts";
import { DAY_MS } from "../access/budget.ts";
import { readItems } from "../api/responses/items.ts";
import type { Item } from "../api/responses/schema.ts";
import type { Steering } from "../loop/types.ts";
import type { Cancellation } from "../runtime/cancellation.ts";
import { couldBeId } from "../runtime/ids.ts";
import type { Archive } from "./archive.ts";

/**
 * Any replica writes to a run through a log in the store. The log's order settles every race:
 * input counts if the run was open at the place where the input landed.
 */
type Letter = { type: "open" | "closed" | "cancel" } | { type: "input"; items: Item[] };

const POLL_MS = 250;
/** A run whose process has not renewed its sign of life for this long is taken for dead. */
const ALIVE_MS = 12_000;
const RENEW_MS = 3000;

function post(archive: Archive, id: string, letter: Letter): Promise<number> {
  return archive.store.append(archive.name("inbox", id), [JSON.stringify(letter)], DAY_MS);
}

async function lettersOf(archive: Archive, id: string, from = 0): Promise<Letter[]> {
  return (await archive.store.read(archive.name("inbox", id), from)).map((json) => JSON.parse(json) as Letter);
}

export async function requestCancel(archive: Archive, id: string): Promise<void> {
  await post(archive, id, { type: "cancel" });
}

/** Throws a 409 if the run has ended, and a 404 if there never was one. */
export async function steer(archive: Archive, id: string, items: Item[]): Promise<void> {
  const [alive] = couldBeId(id) ? await archive.store.get([archive.name("alive", id)]) : [];
  if (alive) {
    const length = await post(archive, id, { type: "input", items });
    const before = (await lettersOf(archive, id)).slice(0, length);
    if (before.findLast(({ type }) => type !== "input")?.type === "open") return;
  } else await archive.get(id);
  throw new KoineError("conflict", `The response "${id}" is not a run that is still going on.`, { code: "run_ended" });
}

/** A run's own end of its inbox. It also keeps up the run's sign of life. */
export class Inbox implements Steering {
  readonly #archive: Archive;
  readonly #id: string;
  readonly #onInput: (items: Item[]) => void;
  readonly #timers: NodeJS.Timeout[] = [];
  #read = 0;
  #wasOpen = false;
  #closed = false;

  constructor(archive: Archive, id: string, onInput: (items: Item[]) => void) {
    this.#archive = archive;
    this.#id = id;
    this.#onInput = onInput;
  }

  /** With a cancellation, the inbox is also watched for a request to cancel. */
  async open(cancellation?: Cancellation): Promise<void> {
    const live = () => this.#archive.store.put([[this.#archive.name("alive", this.#id), "1"]], ALIVE_MS);
    const watch = async () => {
      const letters = await lettersOf(this.#archive, this.#id);
      if (letters.some(({ type }) => type === "cancel"))
        cancellation?.cancel(new KoineError("cancelled", "The response was cancelled."));
    };
    await post(this.#archive, this.#id, { type: "open" });
    await live();
    this.#timers.push(setInterval(() => live().catch(() => {}), RENEW_MS));
    if (cancellation) this.#timers.push(setInterval(() => watch().catch(() => {}), POLL_MS));
  }

  async take(): Promise<Message[]> {
    const items = await this.#collect();
    this.#onInput(items);
    return readItems(items);
  }

  async close(canGoOn: boolean): Promise<Message[]> {
    if (this.#closed) return [];
    await post(this.#archive, this.#id, { type: "closed" }).catch(() => {});
    const input = canGoOn ? await this.take() : readItems(await this.#collect());
    this.#closed = !canGoOn || !input.length;
    if (!this.#closed) await post(this.#archive, this.#id, { type: "open" }).catch(() => {});
    return input;
  }

  stop(): void {
    for (const timer of this.#timers) clearInterval(timer);
  }

  async #collect(): Promise<Item[]> {
    const letters = await lettersOf(this.#archive, this.#id, this.#read).catch(() => []);
    this.#read += letters.length;
    return letters.flatMap((letter) => {
      if (letter.type === "input") return this.#wasOpen ? letter.items : [];
      this.#wasOpen = letter.type === "open";
      return [];
    });
  }
}
