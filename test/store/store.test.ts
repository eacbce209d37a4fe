import { randomUUID } from "node:crypto";
import { describe, expect, test } from "vitest";
import { openStore } from "../../src/store/open.ts";
import { emptyTotals } from "../../src/store/store.ts";
import { atEnd } from "../support/koine.ts";
import { startRedis } from "../support/redis.ts";
import { HAS_REDIS, sqliteAddress, times } from "../support/team.ts";

const LONG = 600_000;
const SHORT = 300;
const AWKWARD = "Tromsø 🌦 '\"; -- \\ %_ \r\n\t";

const addresses = { memory: "memory", sqlite: sqliteAddress(), ...(HAS_REDIS && { redis: (await startRedis()).url }) };

describe.each(Object.entries(addresses))("the %s store", async (kind, address) => {
  const store = await openStore(address);
  atEnd(() => store.close());

  const claimOn = (meter, fields) => ({ meter, id: randomUUID(), amount: 1, ttlMs: LONG, limit: 5, ...fields });
  const level = async (meter, counter) => (await store.claim([claimOn(meter, { counter, limit: 0 })])).levels[0];
  const apply = (change) => store.apply({ id: randomUUID(), ...change });

  test("says what kind it is", () => expect(store.kind).toBe(kind));

  describe("meters", () => {
    test("grant exactly up to the limit, however many ask at once", async () => {
      const answers = await times(50, () => store.claim([claimOn("race")]));
      expect(answers.filter(({ granted }) => granted)).toHaveLength(5);
      expect(await level("race")).toMatchObject({ held: 5, counted: 0 });
    });

    test("let the last claim overshoot, and report the level from before it", async () => {
      await store.claim([claimOn("over", { amount: 4 })]);
      expect(await store.claim([claimOn("over", { amount: 100 })])).toMatchObject({
        granted: true,
        levels: [{ held: 4 }],
      });
      expect(await store.claim([claimOn("over")])).toMatchObject({ granted: false, levels: [{ held: 104 }] });
    });

    test("grant all of several claims or none", async () => {
      await store.claim([claimOn("full", { amount: 5 })]);
      expect((await store.claim([claimOn("roomy"), claimOn("full")])).granted).toBe(false);
      expect(await level("roomy")).toEqual({ held: 0, counted: 0, freesInMs: 0 });
    });

    test("replace a hold of the same id, and release it only once", async () => {
      const [first, second] = [claimOn("slots"), claimOn("slots")];
      for (const claim of [first, second]) await store.claim([claim]);
      await apply({ hold: [{ ...first, amount: 3 }] });
      expect((await level("slots")).held).toBe(4);
      await apply({ release: [first, first] });
      await apply({ release: [first] });
      expect((await level("slots")).held).toBe(1);
    });

    test("count a counter against the limit, to the last unit of a large sum", async () => {
      const limit = 9e15;
      await apply({ add: [{ counter: "spent", amount: limit - 1 }] });
      const claim = () => store.claim([claimOn("money", { counter: "spent", limit })]);
      expect(await claim()).toMatchObject({ granted: true, levels: [{ counted: limit - 1 }] });
      expect((await claim()).granted).toBe(false);
    });

    test("say when the first hold lapses", async () => {
      await store.claim([claimOn("window")]);
      expect((await level("window")).freesInMs).toBeGreaterThan(LONG - 60_000);
      expect((await level("window")).freesInMs).toBeLessThanOrEqual(LONG);
    });

    test("let holds and counters lapse, and then start from nothing", async () => {
      await store.claim([claimOn("brief", { amount: 5, ttlMs: SHORT })]);
      await apply({ add: [{ counter: "brief", amount: 7, ttlMs: SHORT }] });
      await expect.poll(() => level("brief", "brief")).toEqual({ held: 0, counted: 0, freesInMs: 0 });
      await apply({ add: [{ counter: "brief", amount: 2, ttlMs: LONG }] });
      expect((await level("brief", "brief")).counted).toBe(2);
    });
  });

  test("adds up usage by day, key and model, and reads a range of days", async () => {
    const row = (day, model, requests) => ({
      day,
      keyId: "key_1",
      keyName: 'Åse\'s "key" 🌦',
      model,
      totals: { ...emptyTotals(), requests, nano_usd: requests * 1e15 },
    });
    await apply({ usage: [row("2030-01-01", "p:a", 1), row("2030-01-02", "p:a", 1), row("2030-01-03", "p:b/c", 1)] });
    await apply({ usage: [row("2030-01-02", "p:a", 2), row("2030-01-04", "p:a", 1)] });
    const rows = await store.usage("2030-01-02", "2030-01-03");
    expect(rows.toSorted((a, b) => a.day.localeCompare(b.day))).toEqual([
      row("2030-01-02", "p:a", 3),
      row("2030-01-03", "p:b/c", 1),
    ]);
  });

  test("saves a key only at the revision that the writer has seen", async () => {
    expect(await store.keys()).toEqual({ revision: "", records: [] });
    expect(await store.keys("")).toBeUndefined();
    expect(await times(3, (index) => store.saveKey(`id${index}`, AWKWARD, ""))).toEqual([true, false, false]);

    const { revision, records } = await store.keys("");
    expect(records).toEqual([AWKWARD]);
    expect(await store.keys(revision)).toBeUndefined();
    expect(await store.saveKey("id0", "changed", revision)).toBe(true);
    expect((await store.keys(revision)).records).toEqual(["changed"]);
  });

  describe("values and logs", () => {
    test("come back as they were put, in the order asked for", async () => {
      const large = "x".repeat(2 ** 21);
      await store.put(
        [
          [AWKWARD, AWKWARD],
          ["large", large],
          ["empty", ""],
          ["number", "1"],
        ],
        LONG,
      );
      await store.put([["number", "007"]], LONG + 0.5);
      expect(await store.get(["number", "missing", AWKWARD, "empty", "number"])).toEqual([
        "007",
        undefined,
        AWKWARD,
        "",
        "007",
      ]);
      expect((await store.get(["large"]))[0]).toHaveLength(large.length);
    });

    test("keep a log in order, and read it from any place", async () => {
      expect(await times(3, (index) => store.append("log", [`${index}a`, `${index}b`], LONG))).toEqual([2, 4, 6]);
      expect(await store.read("log")).toEqual(["0a", "0b", "1a", "1b", "2a", "2b"]);
      expect(await store.read("log", 5)).toEqual(["2b"]);
      expect(await store.read("log", 6)).toEqual([]);
    });

    test("take empty lists", async () => {
      await Promise.all([store.put([], LONG), store.extend([], LONG), store.delete([]), apply({})]);
      expect(await store.get([])).toEqual([]);
      expect(await store.append("nothing", [], LONG)).toBe(0);
    });

    test("are gone once deleted", async () => {
      await store.put(
        [
          ["doomed", "1"],
          ["spared", "2"],
        ],
        LONG,
      );
      await store.append("doomed log", ["a"], LONG);
      await store.delete(["doomed", "doomed log", "never was"]);
      expect(await store.get(["doomed", "spared"])).toEqual([undefined, "2"]);
      expect(await store.append("doomed log", ["b"], LONG)).toBe(1);
    });

    test("expire unless extended, and extending neither shortens nor revives", async () => {
      await store.put([["kept", "1"]], LONG);
      await store.extend(["kept"], SHORT);
      await store.append("fading log", ["a"], SHORT);
      await store.put(
        [
          ["extended", "2"],
          ["fading", "3"],
        ],
        5 * SHORT,
      );
      await store.extend(["extended"], LONG);
      await expect.poll(() => store.get(["kept", "extended", "fading"])).toEqual(["1", "2", undefined]);

      await store.extend(["fading", "fading log"], LONG);
      expect(await store.get(["fading"])).toEqual([undefined]);
      expect(await store.read("fading log")).toEqual([]);
      expect(await store.append("fading log", ["b"], LONG)).toBe(1);
    });
  });
});
