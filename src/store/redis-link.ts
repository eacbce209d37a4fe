import { createClient } from "@redis/client";
import { messageOf } from "../../providers/canonical/errors.ts";
import { FORMAT } from "./redis-scripts.ts";
import { checkFormat, STORE_FORMAT, storeDown } from "./store.ts";

const TIMEOUT_MS = 2000;
const RECONNECT_MS = 250;
/** A connection that has been silent this long is replaced: TCP may take many minutes to notice that its peer is gone. */
const GIVE_UP_MS = 6000;

type Command = string[];

/** Scripts go as text. With EVALSHA, one that a restarted server had forgotten would be overtaken by the next call. */
export const evalOf = (script: string, args: string[]): Command => ["EVAL", script, "0", ...args];

/** One connection to Redis. Commands run in order, fail quickly during an outage, and work again after it. */
export class RedisLink {
  readonly #url: string;
  #client;
  /** Passes once this connection's server has been seen to hold a format that we read. */
  #checked: Promise<void> | undefined;
  #lastFault = "not connected";
  /** After a timeout, commands fail at once for a while: a frozen server must not slow every request. */
  #restUntil = 0;
  #silentSince: number | undefined;

  /** A server that is down now is no error: the client keeps trying. One with a newer format is. */
  static async open(url: string): Promise<RedisLink> {
    const link = new RedisLink(url);
    await new Promise((resolve) => {
      setTimeout(resolve, TIMEOUT_MS).unref();
      link.#client.once("error", resolve).once("ready", resolve);
    });
    try {
      checkFormat(Number(await link.#timed(["GET", "koine:format"]).catch(() => 0)));
      return link;
    } catch (error) {
      link.close();
      throw error;
    }
  }

  private constructor(url: string) {
    this.#url = url;
    this.#client = this.#connect();
  }

  /** A command that timed out may still run when the server wakes. `undo` is then sent right behind it. */
  async send<T>(command: Command, undo?: () => Command): Promise<T> {
    if (this.#silentSince && Date.now() - this.#silentSince > GIVE_UP_MS) {
      this.close();
      this.#silentSince = undefined;
      this.#client = this.#connect();
    }
    if (!this.#client.isReady || Date.now() < this.#restUntil) throw storeDown(this.#lastFault);
    try {
      this.#checked ??= this.#timed(evalOf(FORMAT, [String(STORE_FORMAT)])).then((found) => checkFormat(Number(found)));
      await this.#checked;
      return await this.#timed<T>(command, undo);
    } catch (error) {
      this.#fault(error);
      throw storeDown(this.#lastFault);
    }
  }

  close(): void {
    if (this.#client.isOpen) this.#client.destroy();
  }

  #connect() {
    const socket = { connectTimeout: TIMEOUT_MS, reconnectStrategy: () => RECONNECT_MS };
    const client = createClient({ url: this.#url, socket, RESP: 2, disableOfflineQueue: true });
    client.on("error", (error) => this.#fault(error));
    // A new connection is silent until its handshake is answered.
    client.on("connect", () => {
      this.#silentSince = Date.now();
    });
    client.on("ready", () => {
      this.#silentSince = undefined;
    });
    client.connect().catch((error) => this.#fault(error));
    return client;
  }

  #fault(error: unknown): void {
    this.#lastFault = messageOf(error);
    this.#checked = undefined;
  }

  #timed<T>(command: Command, undo?: () => Command): Promise<T> {
    return new Promise((resolve, reject) => {
      let answered = false;
      const expire = () => {
        if (answered) return;
        this.#restUntil = Date.now() + TIMEOUT_MS;
        this.#silentSince ??= Date.now();
        if (undo) this.#client.sendCommand(undo()).catch(() => {});
        reject(new Error(`no answer in ${TIMEOUT_MS} ms`));
      };
      // If it was this process that stalled, the answer is waiting in the socket, and is read before the immediate runs.
      const timer = setTimeout(() => setImmediate(expire), TIMEOUT_MS);
      this.#client
        .sendCommand<T>(command)
        .then(resolve, reject)
        .finally(() => {
          answered = true;
          this.#silentSince = undefined;
          clearTimeout(timer);
        });
    });
  }
}
