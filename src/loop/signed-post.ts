import { createHmac } from "node:crypto";
import { StringDecoder } from "node:string_decoder";
import { request } from "undici";
import { stringifyExact } from "../../providers/canonical/json.ts";
import type { Exchange } from "../gateway/exchange.ts";
import { USER_AGENT } from "../runtime/version.ts";

export interface Webhook {
  url: string;
  secret?: string;
  headers?: Record<string, string>;
}

export function traceHeaders({ span, traceparent }: Exchange): Record<string, string> {
  const current = span?.traceparent ?? traceparent;
  return current ? { traceparent: current } : {};
}

/** Posts as Standard Webhooks specifies, follows no redirect, and stops reading the answer at `maxChars`. */
export async function signedPost(
  exchange: Exchange,
  { url, secret, headers }: Webhook,
  id: string,
  payload: object,
  maxChars: number,
) {
  const body = stringifyExact(payload);
  const timestamp = String(Math.floor(Date.now() / 1000));
  const signature =
    secret && createHmac("sha256", signingKey(secret)).update(`${id}.${timestamp}.${body}`).digest("base64");
  const answer = await request(url, {
    method: "POST",
    dispatcher: exchange.gateway.dispatcher,
    signal: exchange.cancellation.signal,
    body,
    headers: {
      "content-type": "application/json",
      "user-agent": USER_AGENT,
      ...headers,
      ...traceHeaders(exchange),
      "webhook-id": id,
      "webhook-timestamp": timestamp,
      ...(signature && { "webhook-signature": `v1,${signature}` }),
    },
  });
  const decoder = new StringDecoder();
  let text = "";
  for await (const bytes of answer.body) {
    text += decoder.write(bytes);
    if (text.length > maxChars) break;
  }
  const status = answer.statusCode;
  return {
    ok: status >= 200 && status < 300,
    status,
    text: text.slice(0, maxChars),
    truncated: text.length > maxChars,
  };
}

/** The standard's libraries read a secret as base64, with or without its prefix. One that is not base64 is used as it is. */
function signingKey(secret: string): Buffer {
  const isBase64 = secret.startsWith("whsec_") || (secret.length % 4 === 0 && /^[A-Za-z0-9+/]+={0,2}$/.test(secret));
  return isBase64 ? Buffer.from(secret.replace(/^whsec_/, ""), "base64") : Buffer.from(secret);
}
