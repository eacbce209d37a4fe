import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { statSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import Database from "libsql";
import { afterEach, describe, expect, test, vi } from "vitest";
import { MemoryStore } from "../../src/store/memory.ts";
import { openStore } from "../../src/store/open.ts";
import { STORE_FORMAT } from "../../src/store/store.ts";
import { atEnd } from "../support/koine.ts";
import { startRedis } from "../support/redis.ts";
import { HAS_REDIS, sqliteAddress } from "../support/team.ts";

const DOWN = { kind: "unavailable", code: "store_unavailable" };
const NEWER = /format version 99, from a newer Koine.*Upgrade Koine/;
const slot = (id, ttlMs = 60_000) => ({ meter: "slots", id, amount: 1, ttlMs, limit: 1 });

async function open(address) {
  const store = await openStore(address);
  atEnd(() => store.close());
  return store;
}

async function writeBriefly(store) {
  await store.claim([slot("a", 50)]);
  await store.apply({ id: "", hold: [slot("b", 50)] });
  await store.put([["value", "1"]], 50);
  await store.append("log", ["a", "b"], 50);
}

describe("SQLite", () => {
  afterEach(() => vi.useRealTimers());

  function newFile() {
    const address = sqliteAddress();
    const path = address.slice("file:".length);
    return { address, path, inspect: () => new Database(path) };
  }
  const scalar = (db, sql) => db.prepare(sql).raw().all()[0][0];

  test("records its format, and refuses a newer one", async () => {
    const { address, inspect } = newFile();
    await (await openStore(address)).close();
    const db = inspect();
    expect(scalar(db, "PRAGMA user_version")).toBe(STORE_FORMAT);
    db.exec("PRAGMA user_version = 99");
    await expect(openStore(address)).rejects.toThrow(NEWER);
  });

  test("makes a file that only its owner can read", async () => {
    const { address, path } = newFile();
    await open(address);
    expect(statSync(path).mode & 0o777).toBe(0o600);
  });

  test("names a file that is no database", async () => {
    const { address, path } = newFile();
    writeFileSync(path, "some notes\n".repeat(100));
    await expect(openStore(address)).rejects.toThrow(`Cannot open the store ${path}: file is not a database`);
  });

  test("removes expired rows from the file", async () => {
    vi.useFakeTimers();
    const { address, inspect } = newFile();
    const store = await open(address);
    await writeBriefly(store);
    await store.apply({ id: "", add: [{ counter: "brief", amount: 1, ttlMs: 50 }] });
    await store.put(
      Array.from({ length: 2000 }, (_, index) => [`many ${index}`, "x"]),
      50,
    );
    const db = inspect();
    const rows = () =>
      ["holds", "counters", "lifetimes", "contents"].map((table) => scalar(db, `SELECT count(*) FROM ${table}`));
    expect(rows()).toEqual([2, 1, 2002, 2003]);
    vi.advanceTimersByTime(11_000);
    expect(rows()).toEqual([0, 0, 0, 0]);
  });

  test("sees what another connection writes", async () => {
    const { address } = newFile();
    const [one, other] = [await open(address), await open(address)];
    expect(await one.keys("")).toBeUndefined();
    await one.claim([slot("a")]);
    expect((await other.claim([slot("b")])).granted).toBe(false);
    await other.saveKey("id", "record", "");
    expect((await one.keys("")).records).toEqual(["record"]);
  });

  test("while another program holds the lock, reads and fails writes; afterwards it writes again", async () => {
    const { address, inspect } = newFile();
    const store = await open(address);
    await store.put([["value", "1"]], 60_000);
    const db = inspect();
    db.exec("BEGIN IMMEDIATE");
    // Were each of these to wait for the lock, the test would time out.
    for (let count = 0; count < 100; count++) await expect(store.claim([slot("a")])).rejects.toMatchObject(DOWN);
    expect(await store.get(["value"])).toEqual(["1"]);
    db.exec("COMMIT");
    expect((await store.claim([slot("a")])).granted).toBe(true);
    expect(scalar(db, "SELECT count(*) FROM holds")).toBe(1);
  });
});

test("the memory store drops its least used values when it is full", async () => {
  const store = new MemoryStore(2500);
  for (const name of ["a", "b", "c"]) await store.put([[name, name.repeat(1000)]], 60_000);
  expect((await store.get(["a", "b", "c"])).map((value) => value?.[0])).toEqual([undefined, "b", "c"]);
  await store.close();
});

describe.runIf(HAS_REDIS)("Redis", () => {
  const cli = ({ port }, ...args) => String(execFileSync("redis-cli", ["-p", String(port), ...args])).trim();
  const works = (store) => expect.poll(() => store.get(["probe"]), { timeout: 40_000 }).toEqual([undefined]);

  test("records its format, and refuses a newer one at the start and after a reconnection", async () => {
    const redis = await startRedis();
    const store = await open(redis.url);
    await works(store);
    expect(cli(redis, "GET", "koine:format")).toBe(String(STORE_FORMAT));

    cli(redis, "SET", "koine:format", "99");
    await expect(openStore(redis.url)).rejects.toThrow(NEWER);
    cli(redis, "CLIENT", "KILL", "TYPE", "normal");
    await expect.poll(() => store.keys().catch((error) => error.details.logged)).toEqual(expect.stringMatching(NEWER));
  });

  test("leaves nothing behind of what has expired", async () => {
    const redis = await startRedis();
    await writeBriefly(await open(redis.url));
    await expect.poll(() => cli(redis, "KEYS", "*")).toBe("koine:format");
  });

  test("applies a change once, however often it is sent", async () => {
    const redis = await startRedis();
    const store = await open(redis.url);
    for (const id of ["same", "same", "other"]) await store.apply({ id, add: [{ counter: "spent", amount: 3 }] });
    expect((await store.claim([{ ...slot("a"), counter: "spent" }])).levels[0].counted).toBe(6);
  });

  test("opens while the server is down, and works once it is up", async () => {
    const redis = await startRedis();
    await redis.kill();
    const store = await open(redis.url);
    await expect(store.keys()).rejects.toMatchObject(DOWN);
    await redis.start();
    await works(store);
  });

  test.concurrent("takes back a claim that a frozen server granted too late", async () => {
    const redis = await startRedis();
    const store = await open(redis.url);
    await works(store);
    redis.signal("SIGSTOP");
    await expect(store.claim([slot("late")])).rejects.toMatchObject(DOWN);
    redis.signal("SIGCONT");
    await works(store);
    expect((await store.claim([slot("next")])).granted).toBe(true);
  });

  test.concurrent("replaces a connection that has gone silent", async () => {
    const redis = await startRedis();
    const accepted = [];
    const relay = createServer((socket) => {
      accepted.push(socket);
      const onward = connect(redis.port, "127.0.0.1");
      for (const end of [socket, onward]) end.on("error", () => {});
      socket.pipe(onward).pipe(socket);
    });
    await once(relay.listen(0, "127.0.0.1"), "listening");
    atEnd(() => void relay.close());
    const store = await open(`redis://127.0.0.1:${relay.address().port}`);
    await works(store);

    accepted[0].unpipe();
    await expect(store.keys()).rejects.toMatchObject(DOWN);
    await works(store);
    expect(accepted.length).toBeGreaterThan(1);
  });
});
