import { randomUUID } from "node:crypto";
import { createClient } from "@redis/client";
import { messageOf } from "../../providers/canonical/errors.ts";
import * as scripts from "./redis-scripts.ts";
import {
  addRow,
  type Change,
  type Claim,
  checkFormat,
  emptyTotals,
  STORE_FORMAT,
  type Store,
  storeDown,
  type UsageRow,
} from "./store.ts";

const TIMEOUT_MS = 2000;
const RECONNECT_MS = 250;

const valueKey = (name: string) => `koine:value:${name}`;

export class RedisStore implements Store {
  readonly kind = "redis";
  readonly #client;
  /** Passes once this connection's server has been seen to hold a format that we read. */
  #checked: Promise<void> | undefined;
  #lastFault = "not connected";
  /** After a timeout, calls fail at once for a while: a frozen server must not slow every request. */
  #restUntil = 0;

  /** A server that is down now is no error: the client keeps trying. One with a newer format is. */
  static async open(url: string): Promise<RedisStore> {
    const store = new RedisStore(url);
    await store.#firstContact();
    try {
      checkFormat(Number(await store.#timed(["GET", "koine:format"]).catch(() => 0)));
      return store;
    } catch (error) {
      await store.close();
      throw error;
    }
  }

  private constructor(url: string) {
    const socket = { connectTimeout: TIMEOUT_MS, reconnectStrategy: () => RECONNECT_MS };
    this.#client = createClient({ url, socket, RESP: 2, disableOfflineQueue: true });
    this.#client.on("error", (error) => {
      this.#lastFault = messageOf(error);
      this.#checked = undefined;
    });
  }

  async claim(claims: Claim[]) {
    const [granted, ...figures] = await this.#eval<number[]>(scripts.CLAIM, [JSON.stringify(claims)]);
    const levels = claims.map((_, index) => {
      const [held = 0, counted = 0, freesInMs = 0] = figures.slice(index * 3, index * 3 + 3);
      return { held, counted, freesInMs };
    });
    return { granted: granted === 1, levels };
  }

  async apply(change: Change) {
    await this.#eval(scripts.APPLY, [JSON.stringify(change)]);
  }

  async usage(from: string, to: string) {
    const days = await this.#send<string[]>(["SMEMBERS", "koine:usage-days"]);
    const rows = new Map<string, UsageRow>();
    for (const day of days.filter((one) => one >= from && one <= to)) {
      const hash = await this.#send<string[]>(["HGETALL", `koine:usage:${day}`]);
      for (let at = 0; at < hash.length; at += 2) {
        const [field = "", keyId = "", keyName = "", model = ""] = hash[at]?.split("\n") ?? [];
        addRow(rows, { day, keyId, keyName, model, totals: { ...emptyTotals(), [field]: Number(hash[at + 1]) } });
      }
    }
    return [...rows.values()];
  }

  async keys(knownRevision = "none") {
    const [revision, records] = await this.#eval<[string?, string[]?]>(scripts.KEYS, [knownRevision]);
    return revision === undefined ? undefined : { revision, records: records ?? [] };
  }

  async saveKey(id: string, record: string, revision: string) {
    return (await this.#eval(scripts.SAVE_KEY, [id, record, revision, randomUUID()])) === 1;
  }

  async get(names: string[]) {
    if (!names.length) return [];
    return (await this.#send<(string | null)[]>(["MGET", ...names.map(valueKey)])).map((value) => value ?? undefined);
  }

  async put(values: [string, string][], ttlMs: number) {
    await this.#eval(scripts.PUT, [String(ttlMs), ...values.flatMap(([name, value]) => [valueKey(name), value])]);
  }

  async extend(names: string[], ttlMs: number) {
    await this.#eval(scripts.EXTEND, [String(ttlMs), ...names.map(valueKey)]);
  }

  async delete(names: string[]) {
    if (names.length) await this.#send(["DEL", ...names.map(valueKey)]);
  }

  append(log: string, entries: string[], ttlMs: number) {
    return this.#eval<number>(scripts.APPEND, [valueKey(log), String(ttlMs), ...entries]);
  }

  read(log: string, from = 0) {
    return this.#send<string[]>(["LRANGE", valueKey(log), String(from), "-1"]);
  }

  async close() {
    if (this.#client.isOpen) this.#client.destroy();
  }

  #firstContact(): Promise<unknown> {
    return new Promise((resolve) => {
      setTimeout(resolve, TIMEOUT_MS).unref();
      this.#client.once("error", resolve);
      this.#client.connect().then(resolve, resolve);
    });
  }

  /** Scripts go as text. With EVALSHA, one that a restarted server had forgotten would be overtaken by the next call. */
  #eval<T>(script: string, args: string[]): Promise<T> {
    return this.#send(["EVAL", script, "0", ...args]);
  }

  async #send<T>(command: string[]): Promise<T> {
    if (!this.#client.isReady || Date.now() < this.#restUntil) throw storeDown(this.#lastFault);
    try {
      this.#checked ??= this.#timed(["EVAL", scripts.FORMAT, "0", String(STORE_FORMAT)]).then((found) =>
        checkFormat(Number(found)),
      );
      await this.#checked;
      return await this.#timed<T>(command);
    } catch (error) {
      this.#lastFault = messageOf(error);
      this.#checked = undefined;
      throw storeDown(this.#lastFault);
    }
  }

  #timed<T>(command: string[]): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.#restUntil = Date.now() + TIMEOUT_MS;
        reject(new Error(`no answer in ${TIMEOUT_MS} ms`));
      }, TIMEOUT_MS);
      this.#client
        .sendCommand<T>(command)
        .then(resolve, reject)
        .finally(() => clearTimeout(timer));
    });
  }
}
