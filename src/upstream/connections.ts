import { Agent, type Dispatcher, EnvHttpProxyAgent } from "undici";
import type { Env } from "../config/env.ts";

/** Pooled connections for everything that Koine calls, through the proxy that the environment names. */
export function openConnections(env: Env): Dispatcher {
  // undici's own limits would silently cap the configured ones at 300 s, so Koine keeps the time itself.
  const options = { headersTimeout: 0, bodyTimeout: 0 };
  const httpProxy = env.http_proxy || env.HTTP_PROXY;
  const httpsProxy = env.https_proxy || env.HTTPS_PROXY;
  if (!httpProxy && !httpsProxy) return new Agent(options);
  return new EnvHttpProxyAgent({ ...options, httpProxy, httpsProxy, noProxy: env.no_proxy || env.NO_PROXY });
}
