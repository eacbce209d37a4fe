import type { Env } from "../config/env.ts";
import type { Config } from "../config/schema.ts";
import type { Provider } from "../upstream/providers.ts";

/** Anything shorter would match ordinary words. */
const MIN_SECRET_LENGTH = 6;
const SECRET_NAME = /auth|key|token|secret|cookie|password|signature/i;
/** Tokens that Google or Koine issue at run time are in no config, but have a known shape. */
const ISSUED_TOKEN = /\b(ya29\.|sk-koine-)[\w.-]+/g;

/** Providers quote a bad key back in their error, and so may a proxy or a tool. */
export function redactor(config: Config, providers: Provider[], env: Env): (text: string) => string {
  const webhooks = [...Object.values(config.tools), ...config.hooks];
  const headers = [...providers, ...webhooks, ...Object.values(config.mcp)].flatMap((callee) =>
    Object.entries(callee.headers ?? {}),
  );
  const parameters = providers.flatMap(({ query }) => [...new URLSearchParams(query)]);
  const secrets = [
    ...providers.flatMap(({ apiKeys, config }) => [
      ...apiKeys,
      config.access_key_id,
      config.secret_access_key,
      config.session_token,
    ]),
    ...[...headers, ...parameters]
      .filter(([name]) => SECRET_NAME.test(name))
      .map(([, value]) => value.replace(/^(Bearer|Basic) /, "")),
    ...webhooks.map(({ secret }) => secret),
    ...config.keys.map(({ key }) => key),
    config.metrics.token,
    env.KOINE_API_KEY,
  ];
  const longestFirst = secrets
    .filter((secret): secret is string => secret !== undefined && secret.length >= MIN_SECRET_LENGTH)
    .flatMap((secret) => [...new Set([secret, encodeURIComponent(secret)])])
    .sort((a, b) => b.length - a.length);
  return (text) =>
    longestFirst
      .reduce((rest, secret) => rest.replaceAll(secret, "[redacted]"), text)
      .replace(ISSUED_TOKEN, "[redacted]");
}
