import { asKoineError, type KoineError } from "../../providers/canonical/errors.ts";
import type { ClientKey } from "../access/key.ts";
import type { Cancellation } from "../runtime/cancellation.ts";
import type { RequestRecord } from "../telemetry/record.ts";
import type { Span } from "../telemetry/span.ts";
import type { Gateway } from "./gateway.ts";
import type { Snapshot } from "./snapshot.ts";

/** One request to a model, from its arrival until it has been accounted for. */
export interface Exchange {
  gateway: Gateway;
  /** The config that it started with. */
  snapshot: Snapshot;
  key: ClientKey;
  record: RequestRecord;
  cancellation: Cancellation;
  /** The parent of any span that begins now. */
  span?: Span;
  /** The caller's, for webhooks while Koine's own tracing is off. */
  traceparent?: string;
  /** Go out with the answer, whatever that turns out to be. */
  headers: Record<string, string>;
}

/** An error as the client may see it: with no secret, and with the parameter named as its own API names it. */
export function clientError({ snapshot: { redact }, record }: Exchange, thrown: unknown): KoineError {
  const error = asKoineError(thrown);
  const { param, code, logged } = error.details;
  return error.with(redact(error.message), {
    param: param && redact(record.spell(param)),
    code: code && redact(code),
    logged: logged && redact(logged),
  });
}
