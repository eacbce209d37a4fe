import { randomUUID } from "node:crypto";
import { closeSync, mkdirSync, openSync } from "node:fs";
import { dirname } from "node:path";
import Database from "libsql";
import { messageOf } from "../../providers/canonical/errors.ts";
import { MIGRATIONS, STATEMENTS } from "./sqlite-schema.ts";
import {
  type Change,
  type Claim,
  checkFormat,
  type Hold,
  isGranted,
  type Level,
  STORE_FORMAT,
  type Store,
  storeDown,
  USAGE_FIELDS,
  type UsageRow,
  type UsageTotals,
} from "./store.ts";

type Name = keyof typeof STATEMENTS;
type Value = string | number;

const NEVER = Number.MAX_SAFE_INTEGER;
const SWEEP_MS = 10_000;
/** Few enough that a sweep never holds up the requests behind it. */
const SWEEP_BATCH = 500;
/** How long to wait for another process's write, such as that of `koine keys`. */
const BUSY_MS = 1000;

export class SqliteStore implements Store {
  readonly kind = "sqlite";
  readonly #db: Database.Database;
  readonly #prepared = new Map<Name, Database.Statement>();
  #sweeper: NodeJS.Timeout | undefined;
  #waitsForLock = true;

  constructor(path: string) {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    // It holds conversations, so it is the owner's alone.
    closeSync(openSync(path, "a", 0o600));
    this.#db = new Database(path);
    this.#db.exec(`PRAGMA busy_timeout = ${BUSY_MS}`);
    checkFormat(this.#format());
    // With a write-ahead log, a commit survives the death of the process without waiting for the disk.
    this.#db.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL");
    if (this.#format() < STORE_FORMAT) this.#migrate();
    this.#sweep();
  }

  async claim(claims: Claim[]) {
    return this.#transaction((now) => {
      const levels = claims.map(({ meter, counter = "" }): Level => {
        this.#run("lapse", meter, now);
        const [held, expires, counted] = this.#row<(number | null)[]>("level", meter, counter, now);
        return { held: held ?? 0, counted: counted ?? 0, freesInMs: (expires ?? now) - now };
      });
      const granted = isGranted(claims, levels);
      if (granted) for (const claim of claims) this.#hold(claim, now);
      return { granted, levels };
    });
  }

  async apply({ release = [], hold = [], add = [], usage = [] }: Change) {
    this.#transaction((now) => {
      for (const { meter, id } of release) this.#run("release", meter, id);
      for (const one of hold) this.#hold(one, now);
      for (const { counter, amount, ttlMs } of add) this.#run("add", counter, amount, ttlMs ? now + ttlMs : NEVER, now);
      for (const { day, keyId, model, keyName, totals } of usage) {
        this.#run("addUsage", day, keyId, model, keyName, ...USAGE_FIELDS.map((field) => totals[field]));
      }
    });
  }

  async usage(from: string, to: string) {
    const rows = this.#rows<[string, string, string, string, ...number[]]>("usage", from, to);
    return rows.map(([day, keyId, model, keyName, ...counts]): UsageRow => {
      const totals = Object.fromEntries(USAGE_FIELDS.map((field, index) => [field, counts[index]])) as UsageTotals;
      return { day, keyId, model, keyName, totals };
    });
  }

  async keys(knownRevision?: string) {
    const [revision] = this.#row<[string]>("revision");
    return revision === knownRevision ? undefined : { revision, records: this.#rows<[string]>("keys").flat() };
  }

  async saveKey(id: string, record: string, revision: string) {
    return this.#transaction(
      () => this.#run("revise", randomUUID(), revision) > 0 && this.#run("saveKey", id, record) > 0,
    );
  }

  async get(names: string[]) {
    const found = new Map(this.#rows<[number, string]>("get", JSON.stringify(names), Date.now()));
    return names.map((_, index) => found.get(index));
  }

  async put(values: [string, string][], ttlMs: number) {
    this.#transaction((now) => {
      for (const [name, value] of values) {
        this.#run("live", name, now + ttlMs);
        this.#run("write", name, 0, value);
      }
    });
  }

  async extend(names: string[], ttlMs: number) {
    this.#transaction((now) => this.#run("extend", JSON.stringify(names), now + ttlMs, now));
  }

  async delete(names: string[]) {
    this.#transaction(() => this.#run("delete", JSON.stringify(names)));
  }

  async append(log: string, entries: string[], ttlMs: number) {
    return this.#transaction((now) => {
      this.#run("deleteIfExpired", log, now);
      this.#run("live", log, now + ttlMs);
      let length = this.#row<[number | null]>("length", log)[0] ?? 0;
      for (const entry of entries) this.#run("write", log, length++, entry);
      return length;
    });
  }

  async read(log: string, from = 0) {
    return this.#rows<[string]>("read", log, from, Date.now()).flat();
  }

  async close() {
    clearTimeout(this.#sweeper);
    this.#db.exec("PRAGMA wal_checkpoint(PASSIVE)");
    this.#db.close();
  }

  #format(): number {
    return (this.#db.prepare("PRAGMA user_version").raw().get() as [number])[0];
  }

  #migrate(): void {
    this.#db.exec("BEGIN IMMEDIATE");
    // Read again under the lock: another process may have got there first.
    for (const step of MIGRATIONS.slice(this.#format())) this.#db.exec(step);
    this.#db.exec(`PRAGMA user_version = ${STORE_FORMAT}; COMMIT`);
  }

  #hold({ meter, id, amount, ttlMs }: Hold, now: number): void {
    this.#run("hold", meter, id, amount, now + ttlMs);
  }

  #sweep(): void {
    let backlog = false;
    try {
      backlog = this.#transaction((now) => {
        this.#run("sweepHolds", now);
        this.#run("sweepCounters", now);
        return this.#run("sweepValues", now, SWEEP_BATCH) >= SWEEP_BATCH;
      });
    } catch {
      // Reads ignore expired rows, so they can wait for the next sweep.
    }
    this.#sweeper = setTimeout(() => this.#sweep(), backlog ? 10 : SWEEP_MS).unref();
  }

  #transaction<T>(work: (now: number) => T): T {
    this.#begin();
    try {
      const result = work(Date.now());
      this.#run("commit");
      return result;
    } catch (error) {
      if (this.#db.inTransaction) this.#db.exec("ROLLBACK");
      throw error;
    }
  }

  /** Waiting for a lock stops the whole process, so after one wait in vain, writes fail at once until it is free. */
  #begin(): void {
    try {
      this.#run("begin");
      this.#waitForLock(true);
    } catch (error) {
      this.#waitForLock(false);
      throw error;
    }
  }

  #waitForLock(waits: boolean): void {
    if (waits !== this.#waitsForLock) this.#db.exec(`PRAGMA busy_timeout = ${waits ? BUSY_MS : 0}`);
    this.#waitsForLock = waits;
  }

  #run(name: Name, ...values: Value[]): number {
    return this.#execute(name, false, (statement) => statement.run(values).changes);
  }

  #row<Row>(name: Name, ...values: Value[]): Row {
    return this.#execute(name, true, (statement) => statement.get(values) as Row);
  }

  #rows<Row>(name: Name, ...values: Value[]): Row[] {
    return this.#execute(name, true, (statement) => statement.all(values) as Row[]);
  }

  #execute<T>(name: Name, reads: boolean, use: (statement: Database.Statement) => T): T {
    try {
      let statement = this.#prepared.get(name);
      if (!statement) {
        statement = this.#db.prepare(STATEMENTS[name]);
        this.#prepared.set(name, reads ? statement.raw() : statement);
      }
      return use(statement);
    } catch (error) {
      throw storeDown(messageOf(error));
    }
  }
}
