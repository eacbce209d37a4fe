import { streamChat } from "../api/chat-stream.ts";
import { type Client, failureOf } from "../api/client.ts";
import { Observable } from "../lib/observable.ts";
import { loadAll, save } from "../lib/storage.ts";
import { type Answer, addChunk, newAnswer } from "./answer.ts";
import { type Conversation, isConversation, requestFor, type Turn } from "./conversation.ts";

/** Each conversation is an item of its own, so that two tabs do not overwrite each other's. */
const ITEM = "conversation.";

/** The conversations kept in this browser. Their answers stream on while the user looks at something else. */
export class Library extends Observable {
  readonly #client: Client;
  readonly #streams = new Map<Answer, AbortController>();
  readonly #unsaved = new Set<string>();
  #conversations = new Map<string, Conversation>();

  constructor(client: Client) {
    super();
    this.#client = client;
    this.#read();
    addEventListener("storage", () => this.#read());
    addEventListener("pagehide", () => {
      for (const conversation of this.newestFirst) if (this.isBusy(conversation)) this.#keep(conversation);
    });
  }

  get newestFirst(): Conversation[] {
    return [...this.#conversations.values()].sort((a, b) => b.updatedAt - a.updatedAt);
  }

  find(id = ""): Conversation | undefined {
    return this.#conversations.get(id);
  }

  isBusy({ turns }: Conversation): boolean {
    return turns.at(-1)?.answers.some((answer) => this.#streams.has(answer)) ?? false;
  }

  isUnsaved({ id }: Conversation): boolean {
    return this.#unsaved.has(id);
  }

  ask(conversation: Conversation, prompt: string): void {
    const { setup } = conversation;
    const turn = { prompt, setup, answers: setup.models.filter(Boolean).map(newAnswer) };
    this.change(conversation, { turns: [...conversation.turns, turn], updatedAt: Date.now() });
    for (const answer of turn.answers) void this.#stream(conversation, turn, answer);
  }

  /** Asks again with the present setup, since changing it is how most failures are mended. */
  retry(conversation: Conversation, turn: Turn, old: Answer): void {
    const column = turn.answers.indexOf(old);
    const answer = newAnswer(conversation.setup.models[column] || old.model);
    turn.setup = conversation.setup;
    turn.answers[column] = answer;
    void this.#stream(conversation, turn, answer);
    this.#keep(conversation);
  }

  stop({ turns }: Conversation): void {
    for (const answer of turns.at(-1)?.answers ?? []) this.#streams.get(answer)?.abort();
  }

  change(conversation: Conversation, changes: Partial<Conversation>): void {
    this.#conversations.set(conversation.id, Object.assign(conversation, changes));
    this.#keep(conversation);
  }

  remove(conversation: Conversation): void {
    this.stop(conversation);
    this.#conversations.delete(conversation.id);
    save(ITEM + conversation.id, undefined);
    this.notify();
  }

  async #stream(conversation: Conversation, turn: Turn, answer: Answer): Promise<void> {
    const controller = new AbortController();
    const { signal } = controller;
    this.#streams.set(answer, controller);
    const began = performance.now();
    try {
      for await (const chunk of streamChat(this.#client, requestFor(conversation, turn, answer), signal)) {
        addChunk(answer, chunk, performance.now() - began);
        this.notifyNextFrame();
      }
      answer.state = "done";
    } catch (error) {
      answer.state = signal.aborted ? "stopped" : "failed";
      if (!signal.aborted) answer.failure = failureOf(error);
    }
    answer.totalMs = performance.now() - began;
    this.#streams.delete(answer);
    if (this.#conversations.has(conversation.id)) this.#keep(conversation);
  }

  #keep(conversation: Conversation): void {
    if (save(ITEM + conversation.id, conversation)) this.#unsaved.delete(conversation.id);
    else this.#unsaved.add(conversation.id);
    this.notify();
  }

  /** What is stored wins, except over what this tab is still writing or could not store. */
  #read(): void {
    const stored = loadAll(ITEM).filter(isConversation);
    for (const answer of stored.flatMap(({ turns }) => turns.at(-1)?.answers ?? [])) {
      if (answer.state === "streaming") answer.state = "stopped";
    }
    const own = this.newestFirst.filter((one) => this.isBusy(one) || this.isUnsaved(one));
    this.#conversations = new Map([...stored, ...own].map((one) => [one.id, one]));
    this.notify();
  }
}
