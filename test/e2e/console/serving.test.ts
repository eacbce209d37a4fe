import { expect, test } from "vitest";
import { startKoine } from "../../support/koine.ts";

const providers = { fake: {} };
const [locked, keyless] = await Promise.all([
  startKoine({ providers, keys: [{ name: "app", key: "the-secret-of-the-app" }] }),
  startKoine({ providers }),
]);
const get = (path, headers = {}) => locked.call(path, { key: null, headers });

test("the page and every file that it names are served with no key", async () => {
  const page = await get("/console");
  const named = [...page.text.matchAll(/(?:src|href)="([^"]+)"/g)].map(([, path]) => get(path));
  const served = [page, ...(await Promise.all(named))].map(({ status, headers }) => [
    status,
    headers.get("content-type").split(";")[0],
  ]);
  expect(served).toEqual(["text/html", "image/svg+xml", "text/css", "text/javascript"].map((type) => [200, type]));
});

test("the policy allows only the gateway's own files", async () => {
  const { headers } = await get("/console");
  const policy = headers.get("content-security-policy");
  expect(policy).toMatch(/^default-src 'none';.*frame-ancestors 'none'/);
  expect(new Set(policy.split("; ").flatMap((rule) => rule.split(" ").slice(1)))).toEqual(
    new Set(["'none'", "'self'"]),
  );
  expect(headers.get("x-content-type-options")).toBe("nosniff");
});

test("a file that the browser has is not sent again", async () => {
  const etag = (await get("/console/app.js")).headers.get("etag");
  expect(await get("/console/app.js", { "if-none-match": etag })).toMatchObject({ status: 304, text: "" });
  expect((await get("/console/style.css", { "if-none-match": etag })).status).toBe(200);
});

test("the root leads to the console, and keeps the query", async () => {
  expect((await fetch(`${keyless.url}/?model=fake:echo`)).url).toBe(`${keyless.url}/console?model=fake:echo`);
});

test("no other file is served", async () => {
  expect((await get("/console/..%2Fsrc%2Findex.js")).status).toBe(404);
});

test("a gateway with no keys does not show the page through a proxy", async () => {
  expect((await keyless.call("/console", { headers: { "x-forwarded-for": "192.0.2.1" } })).status).toBe(403);
});
