import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { freePort, serve } from "../../support/http.ts";
import { tempFolder } from "../../support/koine.ts";
import { ADMIN_KEY, ANSWER, ASKS_WEATHER, startObserved, WITH_WEATHER } from "../../support/observed.ts";

const CALLER_SPAN = "00f067aa0ba902b7";
const KIND = { internal: 1, server: 2, client: 3 };
const STATUS_ERROR = 2;

const traceOf = (digit) => String(digit).repeat(32);
const within = (traceId, flags = "01") => ({ headers: { traceparent: `00-${traceId}-${CALLER_SPAN}-${flags}` } });
const plain = (attributes) => Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]));

async function startCollector() {
  const exports = [];
  const { url } = await serve((request, response) => {
    exports.push(request);
    response.end("{}");
  });
  const spans = () =>
    exports
      .flatMap(({ body }) => body.resourceSpans)
      .flatMap(({ resource, scopeSpans }) =>
        scopeSpans
          .flatMap((scope) => scope.spans)
          .map((span) => ({ ...span, attributes: plain(span.attributes), resource: plain(resource.attributes) })),
      );
  return { url, exports, spans };
}

function treeUnder(spans, parentId) {
  const children = spans.filter(({ parentSpanId }) => parentSpanId === parentId);
  return Object.fromEntries(children.map(({ name, spanId }) => [name, treeUnder(spans, spanId)]));
}

describe("with a collector", async () => {
  const collector = await startCollector();
  const { koine, provider, webhookCalls, chat } = await startObserved({
    env: { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url, OTEL_BSP_SCHEDULE_DELAY: "20" },
  });

  /** The spans of an answered request. Its own span is the last to end. */
  async function spansOf(answering) {
    const id = (await answering).headers.get("x-request-id");
    const root = () => collector.spans().find(({ attributes }) => attributes["koine.request_id"] === id);
    await expect.poll(root).toBeDefined();
    const spans = collector.spans().filter(({ traceId }) => traceId === root().traceId);
    return { spans, root: root(), named: (name) => spans.find((span) => span.name === name) };
  }

  test("a tool run is a tree under the caller's span, and webhooks continue it", async () => {
    provider.answers(ASKS_WEATHER, { text: ANSWER });
    const { spans, root, named } = await spansOf(chat("main:priced", WITH_WEATHER, within(traceOf(1))));

    expect(treeUnder(spans, CALLER_SPAN)).toEqual({
      "POST /v1/chat/completions": {
        "turn 1": { "chat priced": {}, "execute_tool weather": {} },
        "turn 2": { "chat priced": {} },
      },
    });
    expect(root).toMatchObject({
      traceId: traceOf(1),
      kind: KIND.server,
      resource: { "service.name": "koine" },
      attributes: { "http.response.status_code": 200, "koine.key": "admin", "koine.run.status": "completed" },
    });
    expect(named("chat priced")).toMatchObject({
      kind: KIND.client,
      attributes: {
        "gen_ai.operation.name": "chat",
        "gen_ai.provider.name": "openai",
        "gen_ai.request.model": "priced",
        "gen_ai.usage.input_tokens": 20,
        "gen_ai.usage.output_tokens": 10,
        "server.address": "127.0.0.1",
        "koine.cost_usd": 0.04,
      },
    });
    const tool = named("execute_tool weather");
    expect(tool).toMatchObject({
      kind: KIND.internal,
      attributes: {
        "gen_ai.operation.name": "execute_tool",
        "gen_ai.tool.name": "weather",
        "gen_ai.tool.call.id": webhookCalls[1].body.id,
      },
    });
    expect(webhookCalls.map(({ path, headers }) => [path, headers.traceparent])).toEqual([
      ["/hook", `00-${traceOf(1)}-${tool.spanId}-01`],
      ["/weather", `00-${traceOf(1)}-${tool.spanId}-01`],
    ]);
    expect(provider.requests.map(({ headers }) => headers.traceparent)).toEqual([undefined, undefined]);
  });

  test("a failed attempt is marked, and the request that fell back is not", async () => {
    const { spans, root, named } = await spansOf(chat("safe", { stream: true }));
    expect(treeUnder(spans, root.spanId)).toEqual({ "chat gpt-4.1": {}, "chat priced": {} });
    expect(named("chat gpt-4.1")).toMatchObject({
      status: { code: STATUS_ERROR },
      attributes: { "error.type": "failed" },
    });
    expect(root.status.code).not.toBe(STATUS_ERROR);
  });

  test("a request that fails is marked", async () => {
    expect((await spansOf(chat("down:other"))).root).toMatchObject({
      status: { code: STATUS_ERROR },
      attributes: { "http.response.status_code": 502, "error.type": "upstream_error" },
    });
  });

  test.each([
    ["/v1/responses", "chat echo"],
    ["/v1/embeddings", "embeddings echo"],
  ])("%s is traced", async (path, attempt) => {
    const { spans } = await spansOf(koine.call(path, { body: { model: "fake:echo", input: ANSWER } }));
    expect(treeUnder(spans, undefined)).toEqual({ [`POST ${path}`]: { [attempt]: {} } });
  });

  test.each(["nonsense", traceOf(0)])("a traceparent with the id %s starts a new trace", async (traceId) => {
    const { root } = await spansOf(chat("fake:echo", {}, within(traceId)));
    expect(root.parentSpanId).toBeUndefined();
  });

  test("a trace that the caller does not sample is not exported, and still reaches webhooks", async () => {
    await chat("fake:echo", WITH_WEATHER, within(traceOf(2), "00"));
    await spansOf(chat("fake:echo"));
    expect(webhookCalls.at(-1).headers.traceparent).toMatch(new RegExp(`^00-${traceOf(2)}-\\w{16}-00$`));
    expect(collector.spans().map(({ traceId }) => traceId)).not.toContain(traceOf(2));
  });

  test("spans go as JSON over HTTP, with no prompt, answer, tool result or secret", () => {
    expect(collector.exports[0]).toMatchObject({ path: "/v1/traces", headers: { "content-type": "application/json" } });
    const sent = collector.exports.map(({ text }) => text).join();
    for (const text of ["private", "secret-of-", ADMIN_KEY]) expect(sent).not.toContain(text);
  });
});

describe("the OTEL variables", () => {
  test("set the endpoint, headers and resource, from .env too; a shutdown sends what is waiting", async () => {
    const collector = await startCollector();
    const folder = tempFolder();
    const lines = [
      `OTEL_EXPORTER_OTLP_TRACES_ENDPOINT=${collector.url}/ingest`,
      "OTEL_EXPORTER_OTLP_HEADERS=x-team=search",
      "OTEL_SERVICE_NAME=gateway",
      "OTEL_RESOURCE_ATTRIBUTES=deployment.environment.name=staging",
      "OTEL_BSP_SCHEDULE_DELAY=600000",
    ];
    writeFileSync(join(folder, ".env"), lines.join("\n"));
    const { koine, chat } = await startObserved({ folder });
    await chat("fake:echo");
    expect(await koine.stop()).toBe(0);
    expect(collector.exports).toMatchObject([{ path: "/ingest", headers: { "x-team": "search" } }]);
    expect(collector.spans()[0].resource).toMatchObject({
      "service.name": "gateway",
      "deployment.environment.name": "staging",
    });
  });

  test.each([
    { OTEL_SDK_DISABLED: "true" },
    { OTEL_TRACES_EXPORTER: "none" },
    { OTEL_TRACES_SAMPLER: "traceidratio", OTEL_TRACES_SAMPLER_ARG: "0" },
  ])("%o exports nothing", async (env) => {
    const collector = await startCollector();
    const { koine, chat } = await startObserved({ env: { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url, ...env } });
    expect((await chat("fake:echo")).status).toBe(200);
    await koine.stop();
    expect(collector.exports).toEqual([]);
  });

  test("a collector that is down, or a wish for gRPC, is logged and harms no request", async () => {
    const { koine, chat } = await startObserved({
      env: {
        OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${await freePort()}`,
        OTEL_EXPORTER_OTLP_PROTOCOL: "grpc",
        OTEL_EXPORTER_OTLP_TIMEOUT: "200",
        OTEL_BSP_SCHEDULE_DELAY: "20",
      },
    });
    const warnings = () => koine.logs().filter(({ level }) => level === "warn");
    await chat("fake:echo");
    await expect.poll(warnings).toHaveLength(2);
    expect((await chat("fake:echo")).status).toBe(200);
    expect(await koine.stop()).toBe(0);
    expect(warnings()).toMatchObject([
      { msg: expect.stringContaining("not gRPC") },
      { msg: "traces cannot be exported", cause: "ECONNREFUSED" },
    ]);
  });
});

test("with tracing off, the caller's traceparent reaches webhooks unchanged, and none is made up", async () => {
  const { webhookCalls, chat } = await startObserved();
  const caller = within(traceOf(3));
  await chat("fake:echo", WITH_WEATHER, caller);
  await chat("fake:echo", WITH_WEATHER);
  const { traceparent } = caller.headers;
  expect(webhookCalls.map(({ headers }) => headers.traceparent)).toEqual([
    traceparent,
    traceparent,
    undefined,
    undefined,
  ]);
});
