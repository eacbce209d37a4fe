import { nonEmpty } from "../../providers/canonical/json.ts";
import type { Log } from "./log.ts";
import type { RequestRecord } from "./record.ts";

/** A client chooses the names of unknown fields, and how many there are. */
const MAX_WARNINGS = 20;
const MAX_PARAM_CHARS = 64;

const tenths = (ms: number) => Math.round(ms * 10) / 10;

/** One line for each request. It holds no text of the prompt or the answer, and no provider's message, which may quote them. */
export function logRequest(log: Log, record: RequestRecord, status: number, endedAt: number): void {
  const { error, attempts, firstTokenMs, startedAt } = record;
  const level = error?.kind === "internal" ? "error" : status >= 500 ? "warn" : "info";
  if (!log.isLevelEnabled(level)) return;
  const { usage, cost } = record.charged;
  const failed = attempts.filter(({ outcome }) => outcome !== "ok");
  const line = {
    id: record.id,
    api: record.api,
    key: record.keyName,
    model: record.model,
    target: record.target?.name,
    stream: record.stream,
    status,
    input_tokens: usage.input,
    output_tokens: usage.output,
    cache_read_tokens: usage.cacheRead || undefined,
    cache_write_tokens: usage.cacheWrite || undefined,
    reasoning_tokens: usage.reasoning || undefined,
    estimated: usage.estimated || undefined,
    cost_usd: cost?.total ?? null,
    duration_ms: tenths(endedAt - startedAt),
    first_token_ms: firstTokenMs && tenths(firstTokenMs),
    attempts: attempts.length,
    failures: nonEmpty(failed.map(({ target, outcome, cause }) => ({ target: target.name, outcome, cause }))),
    warnings: nonEmpty(record.warnings.slice(0, MAX_WARNINGS).map(({ param }) => param.slice(0, MAX_PARAM_CHARS))),
    run: record.run,
    tools: nonEmpty(record.tools),
    error: error && (error.code ?? error.kind),
    cause: error?.details.logged,
  };
  log[level](line, "request");
}
