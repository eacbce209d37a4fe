import { beforeEach, describe, expect, test } from "vitest";
import { freePort } from "../../support/http.ts";
import { startKoine } from "../../support/koine.ts";
import { asker, callTo, resultsOf } from "../../support/loop.ts";
import { startMcp } from "../../support/mcp.ts";
import { startProvider } from "../../support/provider.ts";

const provider = await startProvider();
const servers = { sessions: await startMcp("sessions"), stateless: await startMcp("stateless") };
const { config } = servers.sessions;
const koine = await startKoine(
  {
    providers: provider.config,
    mcp: {
      sessions: config,
      stateless: servers.stateless.config,
      narrow: { ...config, allow: ["search", "hang"], max_result_chars: 10, timeout_ms: 3000 },
      down: { url: `http://127.0.0.1:${await freePort()}` },
      locked: { url: config.url },
    },
    keys: [
      { name: "all", key: "key-of-all", tools: ["*"] },
      { name: "reader", key: "key-of-reader", tools: ["sessions__search"] },
    ],
  },
  { key: "key-of-all" },
);
const ask = asker(koine);
const offered = () => provider.requests[0].body.tools.map(({ name }) => name);

async function reportsOf(tools, ...calls) {
  provider.answers({ calls }, { text: "Done." });
  return (await ask({ tools, context: { user: 7 } })).json.koine?.run.tool_calls;
}

describe.each(Object.entries(servers))("the server %s", (name, server) => {
  const search = (query) => callTo(`${name}__search`, { query });
  beforeEach(() => {
    server.calls.length = 0;
  });

  test("has its tools offered and called, with the context", async () => {
    await reportsOf([name], search("maps"));
    expect(provider.requests[0].body.tools).toHaveLength(4);
    expect(provider.requests[0].body.tools[0]).toMatchObject({
      name: `${name}__search`,
      description: "The tool search",
      input_schema: { required: ["query"] },
    });
    expect(resultsOf(provider.requests[1])).toEqual(["Found maps"]);
    expect(server.calls).toMatchObject([{ meta: { koine: { context: { user: 7 }, key: "all" } } }]);
  });

  test("has its errors passed on, and gets no bad arguments", async () => {
    expect(await reportsOf([name], callTo(`${name}__fail`), search(7))).toMatchObject([
      { error: "The shelf is empty." },
      { error: expect.stringMatching(/^Invalid arguments/) },
    ]);
    expect(server.calls).toHaveLength(1);
  });

  test("may have a tool whose name a provider would refuse, and whose result is not all text", async () => {
    provider.answers();
    provider.script = ({ body }) =>
      body.messages.length > 1 ? { text: "Done." } : { calls: [callTo(body.tools[0].name)] };
    const { run } = (await ask({ tools: [`${name}__cover.get`] })).json.koine;
    expect(offered()).toEqual([expect.stringMatching(/^[\w-]+$/)]);
    expect(run.tool_calls).toMatchObject([{ result: "A cover:\n[image content left out]" }]);
  });

  test("fails calls while it is down, and serves again after its restart", async () => {
    await reportsOf([name], search("before"));
    await server.stop();
    const during = await reportsOf([name], search("during"));
    await server.start();
    // A request that finds the list of tools expired is refused as a whole.
    expect(during?.[0].result ?? null).toBeNull();
    expect(await reportsOf([name], search("after"))).toMatchObject([{ result: "Found after" }]);
    expect(server.calls.map(({ args }) => args.query)).toEqual(["before", "after"]);
  });
});

test("a lost session costs none of the calls that meet it, and runs none twice", async () => {
  const queries = ["a", "b", "c", "d"];
  const searches = queries.map((query) => callTo("sessions__search", { query }));
  await reportsOf(["sessions"], searches[0]);
  servers.sessions.forgetSessions();
  servers.sessions.calls.length = 0;
  expect(await reportsOf(["sessions"], ...searches)).toMatchObject(
    queries.map((query) => ({ result: `Found ${query}` })),
  );
  expect(servers.sessions.calls).toHaveLength(4);
});

test("allow, max_result_chars and timeout_ms apply", async () => {
  const calls = [callTo("narrow__search", { query: "an atlas" }), callTo("narrow__hang"), callTo("narrow__fail")];
  expect(await reportsOf(["narrow"], ...calls)).toMatchObject([
    { result: "Found an a\n[truncated at 10 characters]" },
    { error: "The tool timed out after 3000 ms." },
    { error: expect.stringMatching(/^Unknown tool/) },
  ]);
  expect(offered()).toEqual(["narrow__search", "narrow__hang"]);
});

test.each([
  ["down", "ECONNREFUSED"],
  ["locked", "HTTP 401"],
])("a server that is %s fails only the requests that need it", async (name, cause) => {
  provider.answers({ text: "Hello." });
  const { status, json, text } = await ask({ tools: ["sessions", name] });
  expect([status, json.error.code]).toEqual([502, "mcp_unavailable"]);
  expect(text).not.toContain("127.0.0.1");
  await expect.poll(() => koine.logs().at(-1).cause).toContain(cause);
  expect((await ask({ tools: ["sessions"] })).status).toBe(200);
});

test("/v1/tools lists the servers' tools, and names those that cannot be reached", async () => {
  const { data, unavailable } = (await koine.call("/v1/tools")).json;
  expect(data).toContainEqual(expect.objectContaining({ name: "stateless__search", server: "stateless" }));
  expect(unavailable).toEqual(["down", "locked"]);
});

test("a key that has one tool of a server gets that one alone", async () => {
  const key = "key-of-reader";
  provider.answers({ text: "Hello." });
  await ask({ tools: ["sessions"] }, {}, { key });
  expect(offered()).toEqual(["sessions__search"]);
  expect((await ask({ tools: ["sessions__fail"] }, {}, { key })).status).toBe(403);
  expect((await koine.call("/v1/tools", { key })).json).toMatchObject({
    data: [{ name: "sessions__search" }],
    unavailable: [],
  });
});
