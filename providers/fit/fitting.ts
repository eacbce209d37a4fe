import type { Adapter, Endpoint, FittedRequest } from "../canonical/adapter.ts";
import type { Warn } from "../canonical/request.ts";

/** The work in hand. Each step replaces fields of `request`, and never changes what those fields held. */
export interface Fitting {
  request: FittedRequest;
  endpoint: Endpoint;
  adapter: Adapter;
  warn: Warn;
}
