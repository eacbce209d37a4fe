import { join } from "node:path";
import Database from "libsql";
import { describe, expect, test } from "vitest";
import { startKoine } from "../../support/koine.ts";
import { MODELS, startProvider } from "../../support/provider.ts";
import { heldTurn, linesOf, openStream } from "../../support/responses.ts";

const provider = await startProvider();
const model = MODELS.anthropic;
const koine = await startKoine({ providers: provider.config });
const FILE = join(koine.folder, ".koine/koine.db");
const create = (fields) => koine.client.responses.create({ model, input: "Hi", ...fields });
const statusOf = async (id) => (await koine.call(`/v1/responses/${id}`)).status;

/** Everything that the process has in its SQLite file. */
function stored() {
  const db = new Database(FILE);
  const rows = db.prepare("SELECT name || value FROM contents").raw().all();
  db.close();
  return rows.join("\n");
}

/** Makes responses by a second process on the same file, which has another retention. */
async function withRetention(retention_days) {
  const { client } = await startKoine({
    providers: provider.config,
    store: `file:${FILE}`,
    responses: { retention_days },
  });
  return (fields) => client.responses.create({ model, ...fields });
}

describe("storage grows with a conversation's length, not its square", () => {
  const STYLES = {
    previous_response_id: (_history, question, last) => ({ input: [question], previous_response_id: last?.id }),
    "the whole history": (history, question) => ({ input: [...history, question] }),
    item_reference: (history, question) => ({
      input: [...history.map((item) => (item.id ? { type: "item_reference", id: item.id } : item)), question],
    }),
  };

  test.each(Object.keys(STYLES))("by %s", async (style) => {
    provider.answers({ text: "y".repeat(1000) });
    const history = [];
    const sizes = [];
    let last;
    for (let turn = 0; turn <= 60; turn++) {
      if (turn % 20 === 0) sizes.push(stored().length);
      const question = { role: "user", content: `${style} ${turn} ${"x".repeat(1000)}` };
      last = await create(STYLES[style](history, question, last));
      history.push(question, ...last.output);
    }
    expect(provider.requests.at(-1).body.messages).toHaveLength(121);
    expect(sizes[3] - sizes[2]).toBeLessThan((sizes[1] - sizes[0]) * 1.2);
  });
});

describe("deleting", () => {
  async function chain(word) {
    provider.answers({ text: `${word} answer` });
    const ids = [];
    for (const turn of [0, 1, 2, 3])
      ids.push((await create({ input: `${word} ${turn}`, previous_response_id: ids.at(-1) })).id);
    return ids;
  }

  test.each([[[0, 1, 2, 3]], [[3, 2, 1, 0]], [[2, 0, 3, 1]]])("in the order %j leaves nothing", async (order) => {
    const before = stored().length;
    const ids = await chain("private");
    expect(stored()).toContain("private");
    for (const turn of order) await koine.client.responses.delete(ids[turn]);
    expect(stored()).toHaveLength(before);
  });

  test("the last turn takes its words away, and deleting ancestors breaks no later turn", async () => {
    const ids = await chain("kept");
    for (const turn of [0, 1, 3]) await koine.client.responses.delete(ids[turn]);
    expect(stored()).not.toContain("kept 3");
    await create({ previous_response_id: ids[2] });
    expect(linesOf(provider.requests.at(-1))).toHaveLength(7);
  });

  test("the whole history while a turn is running does not break that turn's conversation", async () => {
    const ids = await chain("racing");
    const { turn, open } = heldTurn();
    provider.answers(turn, { text: "Fine." });
    const body = { model, input: "More", previous_response_id: ids[3] };
    const stream = await openStream(koine, "/v1/responses", { body });
    for (const id of ids) await koine.client.responses.delete(id);
    open();
    await create({ previous_response_id: (await stream.ended)[0].response.id });
    expect(linesOf(provider.requests.at(-1))).toHaveLength(11);
  });

  test("a running background response stops it, and leaves nothing", async () => {
    const before = stored().length;
    provider.answers(heldTurn().turn);
    const stream = await openStream(koine, "/v1/responses", { body: { model, input: "Hi", background: true } });
    await stream.seen("response.output_text.delta");
    await koine.client.responses.delete(stream.events[0].response.id);
    expect((await stream.ended).map(({ type }) => type)).toContain("error");
    await expect.poll(() => provider.requests[0].aborted).toBe(true);
    expect(stored()).toHaveLength(before);
  });
});

test("responses expire, but an expired ancestor does not break a live chain", async () => {
  provider.answers({ text: "Hello." });
  const input = ["a", "b", "c"].map((content) => ({ role: "user", content }));
  const createBrief = await withRetention(4 / 86_400);
  const unused = await createBrief({ input: "Other" });
  const first = await createBrief({ input });
  const second = await create({ input: "d", previous_response_id: first.id });

  await expect.poll(() => Promise.all([first.id, unused.id].map(statusOf))).toEqual([404, 404]);
  await expect(create({ previous_response_id: first.id })).rejects.toThrow(first.id);
  await create({ input: "e", previous_response_id: second.id });
  const said = linesOf(provider.requests.at(-1)).map((line) => line.split(": ")[1]);
  expect(said).toEqual(["a", "b", "c", "Hello.", "d", "Hello.", "e"]);
});

test("retention_days: 0 stores nothing, and so allows no background run", async () => {
  provider.answers({ text: "Hello." });
  const createUnstored = await withRetention(0);
  const response = await createUnstored({ input: "unrecorded" });
  expect(response.store).toBe(false);
  expect(await statusOf(response.id)).toBe(404);
  expect(stored()).not.toContain("unrecorded");
  await expect(createUnstored({ input: "Hi", background: true })).rejects.toMatchObject({
    status: 400,
    param: "background",
  });
});
