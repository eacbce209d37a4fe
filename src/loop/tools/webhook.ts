import { messageOf } from "../../../providers/canonical/errors.ts";
import { type JsonObject, tryParse } from "../../../providers/canonical/json.ts";
import type { LoadedConfig } from "../../config/load.ts";
import type { ToolConfig } from "../../config/schema.ts";
import type { Exchange } from "../../gateway/exchange.ts";
import { backoffMs } from "../../runtime/backoff.ts";
import { newId } from "../../runtime/ids.ts";
import { type Check, compileSchema } from "../schema-check.ts";
import { signedPost } from "../signed-post.ts";
import { cutShort, ERROR_SNIPPET_CHARS, type ServerTool, type ToolResult, tryTool } from "./tool.ts";

export async function webhookTools({ config, complain }: LoadedConfig): Promise<Map<string, ServerTool>> {
  const tools = new Map<string, ServerTool>();
  for (const [name, entry] of Object.entries(config.tools)) {
    const compile = (field: string, schema: JsonObject) =>
      compileSchema(schema).catch(
        (error) => void complain(["tools", name, field], `is not a JSON Schema: ${messageOf(error)}`),
      );
    const checkArguments = await compile("parameters", entry.parameters);
    const checkResult = entry.result_schema && (await compile("result_schema", entry.result_schema));
    if (checkArguments) tools.set(name, webhookTool(name, entry, checkArguments, checkResult));
  }
  return tools;
}

function webhookTool(
  name: string,
  config: ToolConfig,
  checkArguments: Check,
  checkResult: Check | undefined,
): ServerTool {
  const { description, parameters, concurrent, compensate_url: url } = config;
  return {
    name,
    description,
    parameters,
    concurrent,
    checkArguments,
    async run(invocation, exchange) {
      const result = await deliver(exchange, config, { type: "tool.call", ...invocation });
      if (result.outcome !== "ok" || !checkResult) return result;
      const value = tryParse(result.text);
      const problem = checkResult(value === undefined ? result.text : value);
      return problem
        ? {
            outcome: "invalid_result",
            text: `The tool's result does not match its schema: ${problem}`,
            rejected: result.text,
          }
        : result;
    },
    undo: url
      ? (invocation, result, exchange) =>
          deliver(exchange, { ...config, url }, { type: "tool.compensate", ...invocation, result })
      : undefined,
  };
}

/** Every try carries the same `webhook-id`, so a receiver can tell a retry from a new call. */
async function deliver(exchange: Exchange, config: ToolConfig, payload: object): Promise<ToolResult> {
  const id = newId("msg");
  for (let retries = 0; ; retries++) {
    const result = await tryTool(exchange, config.timeout_ms, async (inner) => {
      const { ok, status, text, truncated } = await signedPost(inner, config, id, payload, config.max_result_chars);
      if (ok) return { outcome: "ok", text: truncated ? cutShort(text, config.max_result_chars) : text };
      const said = exchange.snapshot.redact(text).slice(0, ERROR_SNIPPET_CHARS);
      const transient = status >= 500 || status === 408 || status === 429;
      return { outcome: "error", text: `The tool answered HTTP ${status}${said && `: ${said}`}`, transient };
    });
    if (!result.transient || retries >= config.retries) return result;
    await exchange.cancellation.sleep(backoffMs(exchange.snapshot.config.routing.backoff_ms, retries));
  }
}
