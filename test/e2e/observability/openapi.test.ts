import { subscribe } from "node:diagnostics_channel";
import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, test } from "vitest";
import { loadSnapshot } from "../../../src/gateway/snapshot.ts";
import { OPERATIONS } from "../../../src/http/openapi/operations.ts";
import { createServer } from "../../../src/http/server.ts";
import { gate } from "../../support/http.ts";
import { eventsOf } from "../../support/koine.ts";
import { APP_KEY, ASKS_WEATHER, startObserved, WITH_WEATHER } from "../../support/observed.ts";

/** What only a browser asks for: preflights, the console's files and the redirect to it. HEAD comes with every GET. */
const NOT_API = /^(HEAD|OPTIONS) |^GET (\/ |\/console\/)/;

const { koine, provider } = await startObserved();
const { json: document } = await koine.call("/openapi.json", { key: null });
const ajv = new Ajv2020({ strict: false, validateFormats: false }).addSchema(document, "api");

const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => ({ path, method: method.toUpperCase(), ...operation })),
);

function faultsOf(value, { $ref }) {
  const validate = ajv.getSchema(`api${$ref}`);
  return validate(value) ? [] : validate.errors;
}

/** Calls an operation, with its example unless there is a body, and holds the answer against the document. */
async function call(operationId, { id = "none", query = "", ...options } = {}) {
  const { path, method, requestBody, responses } = operations.find((one) => one.operationId === operationId);
  const body = requestBody?.content["application/json"].example;
  const answer = await koine.call(path.replace(/{\w+}/, id) + query, { method, body, ...options });
  const type = answer.headers.get("content-type").split(";")[0];
  const described = responses[answer.status]?.content[type];
  expect(described, `${operationId}: ${answer.status} ${type}`).toBeDefined();
  const values = type === "text/event-stream" ? eventsOf(answer.text).filter((one) => one !== "[DONE]") : [answer.json];
  if (described.schema) expect(values.flatMap((value) => faultsOf(value, described.schema))).toEqual([]);
  return answer;
}

test("the document and the server agree on routes, and on who may call them", async () => {
  const served = [];
  subscribe("fastify.initialization", ({ fastify }) =>
    fastify.addHook("onRoute", ({ method, url, config }) => served.push(`${method} ${url} ${config.access}`)),
  );
  await createServer({ snapshot: await loadSnapshot(undefined, {}) }).ready();

  const documented = Object.values(OPERATIONS).flatMap((group) => Object.values(group));
  const unnamed = (route) => route.replace(/:\w+|\*|{\w+}/g, "{}");
  expect(
    served
      .filter((route) => !NOT_API.test(route))
      .map(unnamed)
      .sort(),
  ).toEqual(documented.map(({ route, access }) => unnamed(`${route} ${access}`)).sort());
  expect(operations).toHaveLength(documented.length);
});

test("every schema is valid, and every reference leads to one", () => {
  const { schemas } = document.components;
  for (const [name, schema] of Object.entries(schemas)) expect(ajv.validateSchema(schema), name).toBe(true);
  const references = JSON.stringify(document).match(/(?<="\$ref":")[^"]+/g);
  expect(new Set(references)).toEqual(new Set(Object.keys(schemas).map((name) => `#/components/schemas/${name}`)));
});

test("request schemas take the examples, and refuse what the server refuses", async () => {
  for (const { requestBody, operationId } of operations.filter(({ requestBody }) => requestBody)) {
    const { schema, example } = requestBody.content["application/json"];
    const body = { ...example, koine: { max_trns: 3 } };
    expect(faultsOf(example, schema), operationId).toEqual([]);
    expect(faultsOf(body, schema), operationId).not.toEqual([]);
    expect((await call(operationId, { body })).status).toBe(400);
  }
});

test("every operation answers its example as described", async () => {
  const ids = { "/v1/models": "safe", "/admin/keys": "reports" };
  for (const { operationId, path } of operations.filter(({ path }) => !path.includes("responses/"))) {
    const id = ids[path.replace(/\/{\w+}$/, "")];
    const { status } = await call(operationId, { id });
    expect(status, operationId).toBeLessThan(300);
  }
  await call("reportUsage", { query: "?format=csv" });
});

test("a running response is steered, cancelled, read and deleted as described", async () => {
  provider.script = () => gate().opened;
  const { id } = (await call("createResponse", { body: { model: "main:priced", input: "Hi", background: true } })).json;
  for (const name of ["steerResponse", "retrieveResponse", "cancelResponse", "listInputItems", "deleteResponse"])
    expect((await call(name, { id })).status, name).toBe(200);
  expect((await call("retrieveResponse", { id })).status).toBe(404);
});

test.each([false, true])("a tool run is as described, with stream %s", async (stream) => {
  const common = { model: "main:priced", stream, ...WITH_WEATHER };
  const messages = [{ role: "user", content: "Hi" }];
  for (const [name, fields] of [
    ["createChatCompletion", { messages, stream_options: stream ? { include_usage: true } : undefined }],
    ["createResponse", { input: messages }],
  ]) {
    provider.answers(ASKS_WEATHER, { reasoning: "Hm.", text: "Sunny." });
    expect((await call(name, { body: { ...common, ...fields } })).status).toBe(200);
  }
});

test("each operation that names a key refuses a caller without one, as described", async () => {
  for (const { operationId, security } of operations)
    expect((await call(operationId, { key: null })).status, operationId).toBe(security.length ? 401 : 200);
  expect((await call("listKeys", { key: APP_KEY })).status).toBe(403);
});
