import fc from "fast-check";
import { expect, test } from "vitest";
import { Transcripts } from "../../src/responses/transcripts.ts";
import { MemoryStore } from "../../src/store/memory.ts";
import { atEnd } from "../support/koine.ts";

const TTL_MS = 60_000;
const itemsOf = (texts) => texts.map((content) => ({ role: "user", content }));

/** Transcripts on a real store, with the names of all that was ever written to it. */
function setUp() {
  const store = new MemoryStore();
  atEnd(() => store.close());
  const names = new Set();
  const put = store.put.bind(store);
  store.put = (values, ttlMs) => {
    for (const [name] of values) names.add(name);
    return put(values, ttlMs);
  };
  const transcripts = new Transcripts(store, "key", TTL_MS);
  async function keep(holder, items) {
    await transcripts.keep(items, holder, (transcript) => store.put([[holder, JSON.stringify(transcript)]], TTL_MS));
    const transcript = JSON.parse((await store.get([holder]))[0]);
    return { holder, items, transcript };
  }
  async function drop({ holder, transcript }) {
    await store.delete([holder]);
    await transcripts.release(transcript);
  }
  return { store, transcripts, keep, drop, left: async () => (await store.get([...names])).filter(Boolean) };
}

test("however conversations branch, repeat and are deleted, the others stay whole, and the last leaves nothing", () => {
  const step = fc.record({ pick: fc.nat(), remove: fc.boolean(), more: fc.array(fc.constantFrom("a", "b")) });
  return fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 40, size: "max" }), async (steps) => {
      const { transcripts, keep, drop, left } = setUp();
      const kept = [];
      for (const [index, { pick, remove, more }] of steps.entries()) {
        const place = pick % (kept.length + 1);
        kept.push(await keep(`response:${index}`, [...(kept[place]?.items ?? []), ...itemsOf(more.slice(0, 3))]));
        if (remove) await drop(kept.splice(place, 1)[0]);
        for (const { transcript, items } of kept) expect(await transcripts.load(transcript)).toEqual(items);
      }
      for (const one of kept) await drop(one);
      expect(await left()).toEqual([]);
    }),
    { seed: 6, numRuns: 60 },
  );
});

test.each([
  ["goes on from it", ["a", "b", "c", "d", "e"]],
  ["repeats it", ["a", "b", "c", "d"]],
])("a turn that races with the deletion of one and %s stays whole, whichever leads", async (_how, texts) => {
  async function after(ticks, work) {
    for (let tick = 0; tick < ticks; tick++) await undefined;
    return work();
  }
  for (let lead = -40; lead <= 40; lead++) {
    const { transcripts, keep, drop } = setUp();
    const first = await keep("response:1", itemsOf(["a", "b", "c"]));
    const second = await keep("response:2", itemsOf(["a", "b", "c", "d"]));
    await drop(first);
    const [third] = await Promise.all([
      after(lead, () => keep("response:3", itemsOf(texts))),
      after(-lead, () => drop(second)),
    ]);
    expect(await transcripts.load(third.transcript)).toEqual(third.items);
  }
});

test("a chain that has lost a segment says so, and is mended by the next turn", async () => {
  const { store, transcripts, keep } = setUp();
  const first = await keep("response:1", itemsOf(["a", "b", "c"]));
  const second = await keep("response:2", itemsOf(["a", "b", "c", "d"]));
  await store.delete([`segment:key:${first.transcript}`]);
  await expect(transcripts.load(second.transcript)).rejects.toThrow("no longer stored");

  const third = await keep("response:3", itemsOf(["a", "b", "c", "d", "e"]));
  expect(await transcripts.load(third.transcript)).toEqual(third.items);
});

test("a prompt that opens every request keeps a bounded log, and is not deleted under those who share it", async () => {
  const { store, transcripts, keep, drop } = setUp();
  const all = [];
  for (let index = 0; index < 600; index++) all.push(await keep(`response:${index}`, itemsOf(["a", "b", "c"])));
  const [oldest, ...others] = all;
  expect((await store.read(`holders:key:${oldest.transcript}`)).length).toBeLessThan(300);
  for (const one of others) await drop(one);
  expect(await transcripts.load(oldest.transcript)).toEqual(oldest.items);
});
