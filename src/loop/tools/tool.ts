import { KoineError, messageOf } from "../../../providers/canonical/errors.ts";
import type { JsonObject } from "../../../providers/canonical/json.ts";
import type { Exchange } from "../../gateway/exchange.ts";
import type { ToolCall } from "../hook-types.ts";
import type { Check } from "../schema-check.ts";

export const ERROR_SNIPPET_CHARS = 500;
/** Stands between the name of an MCP server and that of its tool. */
export const MCP_SEPARATOR = "__";

/** A call, with what a tool is told about the run that makes it. */
export interface Invocation extends ToolCall {
  context: JsonObject;
  run_id: string;
  key: string;
}

export interface ToolResult {
  outcome:
    | "ok"
    | "error"
    | "timeout"
    | "invalid_result"
    | "invalid_arguments"
    | "unknown_tool"
    | "blocked"
    | "halted"
    | "cancelled";
  /** The result, or what went wrong, for the model to read. */
  text: string;
  /** An answer that failed `result_schema`. The tool has done its work, which may have to be undone. */
  rejected?: string;
  /** Another try may go better. */
  transient?: boolean;
}

/** A tool that Koine runs: a webhook, or one of an MCP server's. */
export interface ServerTool {
  name: string;
  description?: string;
  parameters: JsonObject;
  /** The MCP server that it belongs to. */
  server?: string;
  concurrent: boolean;
  checkArguments: Check;
  /** Rejects only if the run is cancelled. */
  run(invocation: Invocation, exchange: Exchange): Promise<ToolResult>;
  undo?(invocation: Invocation, result: string, exchange: Exchange): Promise<ToolResult>;
}

/** One try at a tool, under its timeout. A failure to reach it becomes a result. */
export async function tryTool(
  exchange: Exchange,
  timeoutMs: number,
  work: (inner: Exchange) => Promise<ToolResult>,
): Promise<ToolResult> {
  const timeout = () => new KoineError("timeout", `The tool timed out after ${timeoutMs} ms.`);
  try {
    return await exchange.cancellation.within(timeoutMs, timeout, (cancellation) =>
      cancellation.race(work({ ...exchange, cancellation })),
    );
  } catch (error) {
    exchange.cancellation.check();
    if (error instanceof KoineError) return { outcome: "timeout", text: error.message, transient: true };
    const said = exchange.snapshot.redact(causeOf(error)).slice(0, ERROR_SNIPPET_CHARS);
    return { outcome: "error", text: `The tool failed: ${said}`, transient: true };
  }
}

/** A network error's message has the tool's private address, which is not for the model or the client. Its code has not. */
export function causeOf(error: unknown): string {
  const { code, cause } = error as { code?: unknown; cause?: unknown };
  if (cause instanceof Error) return causeOf(cause);
  return typeof code === "string" ? code : messageOf(error);
}

export function cutShort(text: string, maxChars: number): string {
  return `${text.slice(0, maxChars)}\n[truncated at ${maxChars} characters]`;
}
