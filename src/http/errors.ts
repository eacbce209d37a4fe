import type { FastifyError, FastifyReply, FastifyRequest } from "fastify";
import { asKoineError, KoineError } from "../../providers/canonical/errors.ts";
import { clientError } from "../gateway/exchange.ts";
import { describeAnswer } from "./model-route.ts";
import { clientLeft, respondJson } from "./visit.ts";

/** The one place where a failure becomes a status, headers and a body. */
export function handleError(thrown: unknown, { visit }: FastifyRequest, reply: FastifyReply): void {
  let error = fromFastify(thrown, visit.snapshot.config.server.max_body_mb) ?? asKoineError(thrown);
  if ("record" in visit) {
    error = visit.record.error = clientError(visit, error);
    describeAnswer(visit);
    visit.gateway.finish(visit);
  } else if (error.kind === "internal") visit.gateway.log.error({ cause: error.details.logged }, "a request failed");

  if (reply.raw.headersSent) {
    reply.raw.destroy();
    return;
  }
  const { retryAfterMs } = error.details;
  if (retryAfterMs !== undefined) visit.headers["retry-after"] = String(Math.max(1, Math.ceil(retryAfterMs / 1000)));
  if (!error.retryable) visit.headers["x-should-retry"] = "false";
  respondJson(reply, { error }, error.status);
}

function fromFastify(thrown: unknown, maxBodyMb: number): KoineError | undefined {
  if (thrown instanceof KoineError) return undefined;
  const { code, statusCode = 500, message } = Object(thrown) as FastifyError;
  if (code === "FST_ERR_CTP_BODY_TOO_LARGE") {
    return new KoineError(
      "too_large",
      `The request body is larger than ${maxBodyMb} MB, the limit that server.max_body_mb sets.`,
    );
  }
  if (code === "ECONNRESET") return clientLeft();
  return statusCode < 500 ? new KoineError("invalid_request", message, { status: statusCode }) : undefined;
}
