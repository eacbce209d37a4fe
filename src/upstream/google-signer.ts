import { createPrivateKey } from "node:crypto";
import { type Dispatcher, request } from "undici";
import { z } from "zod";
import { KoineError, messageOf } from "../../providers/canonical/errors.ts";
import { tryParse } from "../../providers/canonical/json.ts";
import type { Env } from "../config/env.ts";
import type { ProviderConfig } from "../config/schema.ts";
import { readText } from "../config/text.ts";
import type { Signer } from "./signer.ts";

const SCOPE = "https://www.googleapis.com/auth/cloud-platform";
const TOKEN_TIMEOUT_MS = 15_000;
const RENEW_EARLY_MS = 300_000;

const serviceAccount = z.object({
  client_email: z.string(),
  private_key: z.string(),
  private_key_id: z.string().optional(),
  project_id: z.string().optional(),
  token_uri: z.url().default("https://oauth2.googleapis.com/token"),
});

const tokenAnswer = z.object({ access_token: z.string().min(1), expires_in: z.number().default(3600) });

/** Trades a service account's key for access tokens, one exchange at a time, and keeps each until it is nearly over. */
export function googleSigner(config: ProviderConfig, env: Env): { sign: Signer; project: string } {
  const account = readAccount(config, env);
  const project = config.project ?? account.project_id;
  if (!project) throw new Error("needs project");
  const key = readKey(account.private_key);
  let token: Promise<string> | undefined;
  let renewAt = 0;

  async function exchange(dispatcher: Dispatcher): Promise<string> {
    const { SignJWT } = await import("jose");
    const assertion = await new SignJWT({ scope: SCOPE })
      .setProtectedHeader({ alg: "RS256", typ: "JWT", kid: account.private_key_id })
      .setIssuer(account.client_email)
      .setAudience(account.token_uri)
      .setIssuedAt()
      .setExpirationTime("1h")
      .sign(key);
    const { statusCode, body } = await request(account.token_uri, {
      dispatcher,
      method: "POST",
      headers: { "content-type": "application/x-www-form-urlencoded" },
      body: String(new URLSearchParams({ grant_type: "urn:ietf:params:oauth:grant-type:jwt-bearer", assertion })),
      signal: AbortSignal.timeout(TOKEN_TIMEOUT_MS),
    });
    const { data } = tokenAnswer.safeParse(tryParse(await body.text()));
    if (!data) {
      const message = `Google gave no access token for the service account (HTTP ${statusCode}).`;
      throw new KoineError(statusCode >= 500 || statusCode === 429 ? "failed" : "bad_credential", message, {
        logged: `token HTTP ${statusCode}`,
      });
    }
    const lifetimeMs = data.expires_in * 1000;
    renewAt = Date.now() + lifetimeMs - Math.min(RENEW_EARLY_MS, lifetimeMs / 2);
    return data.access_token;
  }

  const sign: Signer = async (_request, dispatcher) => {
    if (!token || Date.now() >= renewAt) {
      renewAt = Infinity;
      token = exchange(dispatcher).catch((error) => {
        token = undefined;
        throw error instanceof KoineError
          ? error
          : new KoineError("failed", `Google's token service failed: ${messageOf(error)}`);
      });
    }
    return { authorization: `Bearer ${await token}` };
  };
  return { sign, project };
}

function readAccount({ credentials }: ProviderConfig, env: Env) {
  if (!credentials) throw new Error("needs credentials (a service account's JSON, or ambient) or api_key");
  const file = env.GOOGLE_APPLICATION_CREDENTIALS;
  if (credentials === "ambient" && !file)
    throw new Error("credentials: ambient needs the variable GOOGLE_APPLICATION_CREDENTIALS");
  const given = credentials === "ambient" && file ? readText(file) : credentials;
  const { data } = serviceAccount.safeParse(typeof given === "string" ? tryParse(given) : given);
  if (!data) throw new Error("credentials must be a service account's JSON, with client_email and private_key");
  return data;
}

function readKey(pem: string) {
  try {
    return createPrivateKey(pem);
  } catch {
    throw new Error("the service account's private_key is not a PEM key");
  }
}
