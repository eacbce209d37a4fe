import { generateKeyPairSync } from "node:crypto";
import aws4 from "aws4";
import { jwtVerify } from "jose";
import { describe, expect, test } from "vitest";
import { complete, QUESTION } from "../../support/chat.ts";
import { serve } from "../../support/http.ts";
import { startKoine } from "../../support/koine.ts";
import { FORMATS, MODELS, startProvider } from "../../support/provider.ts";

const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const AWS_KEYS = { accessKeyId: "AKIDKOINETEST", secretAccessKey: "not/a+real/secret", sessionToken: "session-1" };

/** Google's token service. Each path is one account's, and says how long its tokens last. */
const exchanges = { "/hour": [], "/instant": [], "/refused": [] };
const google = await serve(({ path, text }, response) => {
  const count = exchanges[path].push(new URLSearchParams(text));
  if (path === "/refused") return response.writeHead(400).end('{"error":"invalid_grant"}');
  response.end(JSON.stringify({ access_token: `token-${count}`, expires_in: path === "/hour" ? 3600 : 0 }));
});

const provider = await startProvider();
const vertex = (account) => ({
  type: "vertex",
  base_url: `${provider.url}/v1`,
  region: "europe-west4",
  credentials: JSON.stringify({
    project_id: "fjord",
    client_email: "koine@fjord.example",
    private_key: privateKey.export({ type: "pkcs8", format: "pem" }),
    token_uri: `${google.url}/${account}`,
  }),
});
const koine = await startKoine(
  {
    routing: { retries: 0 },
    keys: [{ name: "app", key: "client-secret" }],
    providers: {
      ...provider.config,
      vertex: vertex("hour"),
      instant: vertex("instant"),
      refused: vertex("refused"),
      express: provider.entry("express", { type: "vertex" }),
      azure: provider.entry("azure", { base_url: `${provider.url}/openai/v1/`, headers: { "X-Team": "search" } }),
      classic: provider.entry("classic", {
        type: "azure",
        api: "chat",
        base_url: `${provider.url}/openai/deployments/{model}`,
        api_version: "2024-10-21",
      }),
      aws: {
        type: "bedrock",
        base_url: `${provider.url}/prefix`,
        region: "eu-north-1",
        access_key_id: AWS_KEYS.accessKeyId,
        secret_access_key: AWS_KEYS.secretAccessKey,
        session_token: AWS_KEYS.sessionToken,
      },
    },
  },
  { key: "client-secret" },
);

/** What the provider gets when this model is called. */
async function upstream(model, stream = false, fields = {}) {
  provider.answers({ text: "Sleet" });
  await complete(koine.client, { model, messages: QUESTION, ...fields }, stream);
  return provider.requests[0];
}

test.each(FORMATS)("%s gets its own key in its own header, and never the client's", async (format) => {
  const { headers, path, text } = await upstream(MODELS[format]);
  const key = `secret-of-${format}`;
  const expected = { anthropic: { "x-api-key": key }, gemini: { "x-goog-api-key": key } }[format];
  expect(headers).toMatchObject(expected ?? { authorization: `Bearer ${key}` });
  expect(JSON.stringify(headers)).not.toMatch(/client-secret|accept-encoding/);
  expect(path + text).not.toContain("secret");
});

describe("Azure", () => {
  test("is called under /openai/v1, on Responses when the model needs it", async () => {
    expect(await upstream("azure:team-chat")).toMatchObject({
      path: "/openai/v1/chat/completions",
      headers: { "api-key": "secret-of-azure", "x-team": "search" },
      body: { model: "team-chat" },
    });
    const tools = [{ type: "function", function: { name: "weather" } }];
    expect((await upstream("azure:gpt-5.5", false, { tools })).path).toBe("/openai/v1/responses");
  });

  test("takes a deployment in the path, and an API version", async () => {
    const { path } = await upstream("classic:team chat");
    expect(path).toBe("/openai/deployments/team%20chat/chat/completions?api-version=2024-10-21");
  });
});

describe("Vertex", () => {
  const BASE = "/v1/projects/fjord/locations/europe-west4/publishers";

  test("trades one signed assertion for the token of many calls", async () => {
    provider.answers({ text: "Sleet" });
    const ask = () => complete(koine.client, { model: "vertex:gemini-2.5-flash", messages: QUESTION });
    await Promise.all([ask(), ask(), ask()]);
    await ask();

    expect(new Set(provider.requests.map(({ headers }) => headers.authorization))).toEqual(new Set(["Bearer token-1"]));
    const [form, ...others] = exchanges["/hour"];
    expect([form.get("grant_type"), others]).toEqual(["urn:ietf:params:oauth:grant-type:jwt-bearer", []]);
    expect((await jwtVerify(form.get("assertion"), publicKey)).payload).toMatchObject({
      iss: "koine@fjord.example",
      aud: `${google.url}/hour`,
      scope: "https://www.googleapis.com/auth/cloud-platform",
    });
  });

  test("renews a token that has run out", async () => {
    expect((await upstream("instant:gemini-2.5-flash")).headers.authorization).toBe("Bearer token-1");
    expect((await upstream("instant:gemini-2.5-flash")).headers.authorization).toBe("Bearer token-2");
  });

  test("reports an account that Google refuses, and asks again next time", async () => {
    for (const count of [1, 2]) {
      await expect(upstream("refused:gemini-2.5-flash")).rejects.toMatchObject({
        status: 502,
        code: "upstream_auth_failed",
      });
      expect(exchanges["/refused"]).toHaveLength(count);
    }
  });

  test("serves Gemini and Claude under their publishers", async () => {
    const gemini = await upstream("vertex:gemini-2.5-flash", true);
    expect(gemini.path).toBe(`${BASE}/google/models/gemini-2.5-flash:streamGenerateContent?alt=sse`);
    const claude = await upstream("vertex:claude-haiku-4-5@20251001", true);
    expect(claude.path).toBe(`${BASE}/anthropic/models/claude-haiku-4-5%4020251001:streamRawPredict`);
    expect([claude.body.anthropic_version, claude.body.model]).toEqual(["vertex-2023-10-16", undefined]);
  });

  test("takes an API key in place of an account", async () => {
    expect(await upstream("express:gemini-2.5-flash")).toMatchObject({
      path: "/express/publishers/google/models/gemini-2.5-flash:generateContent",
      headers: { "x-goog-api-key": "secret-of-express" },
    });
  });
});

test.each([
  ["eu.anthropic.claude-sonnet-4-5-20250929-v1:0", false],
  ["arn:aws:bedrock:eu-north-1:123456789012:application-inference-profile/a1b2", true],
])("Bedrock's signature for %s is the one that aws4 makes", async (model, stream) => {
  const { path, headers, text } = await upstream(`aws:${model}`, stream);
  expect(path).toBe(`/prefix/model/${encodeURIComponent(model)}/converse${stream ? "-stream" : ""}`);

  const names = /SignedHeaders=([^,]+)/.exec(headers.authorization)[1].split(";");
  expect(names).toEqual(expect.arrayContaining(["host", "x-amz-date", "x-amz-security-token"]));
  const signed = Object.fromEntries(names.map((name) => [name, headers[name]]));
  const request = { service: "bedrock", region: "eu-north-1", method: "POST", path, headers: signed, body: text };
  const signer = new aws4.RequestSigner({ ...request, doNotModifyHeaders: true }, AWS_KEYS);
  signer.datetime = headers["x-amz-date"];
  expect(headers.authorization).toBe(signer.sign().headers.Authorization);
});
