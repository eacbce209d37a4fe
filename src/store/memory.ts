import { randomUUID } from "node:crypto";
import { LRUCache } from "lru-cache";
import {
  addRow,
  type Change,
  type Claim,
  type Hold,
  isGranted,
  type Level,
  type Store,
  type UsageRow,
} from "./store.ts";

const MAX_CHARACTERS = 128 * 2 ** 20;
const ENTRY_OVERHEAD = 100;
const SWEEP_MS = 60_000;

interface Log {
  entries: string[];
  size: number;
}

class Meter {
  held = 0;
  /** Holds on one meter share a lifetime, so the order of insertion is the order of expiry. */
  readonly holds = new Map<string, { amount: number; expires: number }>();

  release(id: string): void {
    this.held -= this.holds.get(id)?.amount ?? 0;
    this.holds.delete(id);
  }

  /** Drops what has lapsed, and says when the next will. */
  lapse(now: number): number {
    for (const [id, { expires }] of this.holds) {
      if (expires > now) return expires - now;
      this.release(id);
    }
    return 0;
  }
}

/** Forgets everything on exit, and its least used values when they outgrow the bound. */
export class MemoryStore implements Store {
  readonly kind = "memory";
  readonly #meters = new Map<string, Meter>();
  readonly #counters = new Map<string, { value: number; expires: number }>();
  readonly #usage = new Map<string, UsageRow>();
  readonly #keys = new Map<string, string>();
  #revision = "";
  readonly #values: LRUCache<string, string | Log>;
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_MS).unref();

  constructor(maxSize = MAX_CHARACTERS) {
    const sizeCalculation = (value: string | Log) =>
      ENTRY_OVERHEAD + (typeof value === "string" ? value.length : value.size);
    this.#values = new LRUCache({ maxSize, sizeCalculation });
  }

  async claim(claims: Claim[]) {
    const now = Date.now();
    const levels = claims.map(({ meter: name, counter }): Level => {
      const meter = this.#meters.get(name);
      const freesInMs = meter?.lapse(now) ?? 0;
      return { held: meter?.held ?? 0, counted: this.#counted(counter, now), freesInMs };
    });
    const granted = isGranted(claims, levels);
    if (granted) for (const claim of claims) this.#hold(claim, now);
    return { granted, levels };
  }

  async apply({ release = [], hold = [], add = [], usage = [] }: Change) {
    const now = Date.now();
    for (const { meter, id } of release) this.#meters.get(meter)?.release(id);
    for (const one of hold) this.#hold(one, now);
    for (const { counter, amount, ttlMs = Infinity } of add) {
      this.#counters.set(counter, { value: this.#counted(counter, now) + amount, expires: now + ttlMs });
    }
    for (const row of usage) addRow(this.#usage, row);
  }

  async usage(from: string, to: string) {
    return structuredClone([...this.#usage.values()].filter(({ day }) => day >= from && day <= to));
  }

  async keys(knownRevision?: string) {
    return knownRevision === this.#revision
      ? undefined
      : { revision: this.#revision, records: [...this.#keys.values()] };
  }

  async saveKey(id: string, record: string, revision: string) {
    if (revision !== this.#revision) return false;
    this.#keys.set(id, record);
    this.#revision = randomUUID();
    return true;
  }

  async get(names: string[]) {
    return names.map((name) => this.#values.get(name)).map((value) => (typeof value === "string" ? value : undefined));
  }

  async put(values: [string, string][], ttl: number) {
    for (const [name, value] of values) this.#values.set(name, value, { ttl });
  }

  async extend(names: string[], ttl: number) {
    for (const name of names) {
      const value = this.#values.get(name);
      if (value !== undefined && this.#values.getRemainingTTL(name) < ttl) this.#values.set(name, value, { ttl });
    }
  }

  async delete(names: string[]) {
    for (const name of names) this.#values.delete(name);
  }

  async append(name: string, more: string[], ttl: number) {
    const { entries, size } = this.#log(name);
    for (const entry of more) entries.push(entry);
    this.#values.set(name, { entries, size: more.reduce((sum, entry) => sum + entry.length, size) }, { ttl });
    return entries.length;
  }

  async read(name: string, from = 0) {
    return this.#log(name).entries.slice(from);
  }

  async close() {
    clearInterval(this.#sweeper);
  }

  #log(name: string): Log {
    const log = this.#values.get(name);
    return typeof log === "object" ? log : { entries: [], size: 0 };
  }

  #counted(name: string | undefined, now: number): number {
    const counter = this.#counters.get(name ?? "");
    return counter && counter.expires > now ? counter.value : 0;
  }

  #hold({ meter: name, id, amount, ttlMs }: Hold, now: number): void {
    const meter = this.#meters.get(name) ?? new Meter();
    this.#meters.set(name, meter);
    meter.release(id);
    meter.holds.set(id, { amount, expires: now + ttlMs });
    meter.held += amount;
  }

  #sweep(): void {
    const now = Date.now();
    this.#values.purgeStale();
    for (const [name, meter] of this.#meters) if (!meter.lapse(now)) this.#meters.delete(name);
    for (const [name, { expires }] of this.#counters) if (expires <= now) this.#counters.delete(name);
  }
}
