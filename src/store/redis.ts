import { randomUUID } from "node:crypto";
import { evalOf, RedisLink } from "./redis-link.ts";
import * as scripts from "./redis-scripts.ts";
import { addRow, type Change, type Claim, emptyTotals, type Store, type UsageRow } from "./store.ts";

const valueKey = (name: string) => `koine:value:${name}`;
const lifetime = (ms: number) => String(Math.ceil(ms));

export class RedisStore implements Store {
  readonly kind = "redis";
  readonly #link: RedisLink;

  static async open(url: string): Promise<RedisStore> {
    return new RedisStore(await RedisLink.open(url));
  }

  private constructor(link: RedisLink) {
    this.#link = link;
  }

  async claim(claims: Claim[]) {
    const [granted, ...figures] = await this.#link.send<number[]>(evalOf(scripts.CLAIM, [JSON.stringify(claims)]), () =>
      evalOf(scripts.APPLY, [JSON.stringify({ release: claims })]),
    );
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
    const days = await this.#link.send<string[]>(["SMEMBERS", "koine:usage-days"]);
    const rows = new Map<string, UsageRow>();
    for (const day of days.filter((one) => one >= from && one <= to)) {
      const hash = await this.#link.send<string[]>(["HGETALL", `koine:usage:${day}`]);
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
    return (await this.#link.send<(string | null)[]>(["MGET", ...names.map(valueKey)])).map(
      (value) => value ?? undefined,
    );
  }

  async put(values: [string, string][], ttlMs: number) {
    await this.#eval(scripts.PUT, [lifetime(ttlMs), ...values.flatMap(([name, value]) => [valueKey(name), value])]);
  }

  async extend(names: string[], ttlMs: number) {
    await this.#eval(scripts.EXTEND, [lifetime(ttlMs), ...names.map(valueKey)]);
  }

  async delete(names: string[]) {
    if (names.length) await this.#link.send(["DEL", ...names.map(valueKey)]);
  }

  append(log: string, entries: string[], ttlMs: number) {
    return this.#eval<number>(scripts.APPEND, [valueKey(log), lifetime(ttlMs), ...entries]);
  }

  read(log: string, from = 0) {
    return this.#link.send<string[]>(["LRANGE", valueKey(log), String(from), "-1"]);
  }

  async close() {
    this.#link.close();
  }

  #eval<T>(script: string, args: string[]): Promise<T> {
    return this.#link.send(evalOf(script, args));
  }
}
