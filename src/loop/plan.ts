import { badRequest, messageOf } from "../../providers/canonical/errors.ts";
import { isObject, tryParse } from "../../providers/canonical/json.ts";
import type { ModelRequest, Output } from "../../providers/canonical/request.ts";
import { hasPassthrough } from "../access/key.ts";
import { withDefaults } from "../api/defaults.ts";
import { allowedRoute } from "../gateway/admission.ts";
import type { Exchange } from "../gateway/exchange.ts";
import type { CallRules } from "../routing/dispatch.ts";
import type { Route } from "../routing/targets.ts";
import { type CompactionOptions, mergeOptions, type RunOptions } from "./options.ts";
import { offeredTools } from "./tools/registry.ts";
import type { ServerTool } from "./tools/tool.ts";
import type { Ask } from "./types.ts";

/** A request that has been checked against the config and the key, with its alias's defaults applied. */
export interface Plan {
  route: Route;
  /** Its tools are the client's and the registered ones. */
  request: ModelRequest;
  options: RunOptions;
  rules: CallRules;
  tools: Map<string, ServerTool>;
  /** Without a loop, every call goes to the client. */
  looping: boolean;
  compaction?: CompactionOptions;
  /** Says what is wrong with the final text. */
  checkOutput?: (text: string) => string | undefined;
}

export async function planRun(exchange: Exchange, ask: Ask): Promise<Plan> {
  const { snapshot, key, record } = exchange;
  record.model = ask.model;
  record.stream = ask.request.stream;
  const route = allowedRoute(snapshot.routes, key, ask.model);
  const alias = route.defaults?.options ?? {};
  const options = mergeOptions(alias, ask.options, snapshot.config.loop.max_turns);
  const request = withDefaults(ask.request, route.defaults, !hasPassthrough(key));

  const tools = options.tools?.length
    ? await offeredTools(exchange, options.tools, alias.tools ?? [])
    : new Map<string, ServerTool>();
  for (const name of tools.keys()) if (request.allowedTools?.has(name) === false) tools.delete(name);
  if (tools.size) {
    const clash = request.tools.find(({ name }) => tools.has(name));
    if (clash)
      throw badRequest(`"${clash.name}" is the name of both a registered tool and one of the request's own.`, "tools");
    request.tools = [
      ...request.tools,
      ...[...tools.values()].map(({ name, description, parameters }) => ({ name, description, schema: parameters })),
    ];
  }
  const { until_tool } = options;
  if (until_tool !== undefined && !request.tools.some(({ name }) => name === until_tool)) {
    throw badRequest(`until_tool names "${until_tool}", which is not among the tools.`, "koine.until_tool");
  }
  if (until_tool !== undefined && request.toolChoice === "none") {
    throw badRequest("until_tool waits for a call, which tool_choice none forbids.", "koine.until_tool");
  }

  const looping = tools.size > 0 || until_tool !== undefined;
  const validated = (options.validate_output ?? looping) && request.output;
  if ((looping || validated) && (request.parameters.n ?? 1) > 1) {
    throw badRequest("n must be 1 with registered tools, until_tool or validate_output.", "n");
  }
  const compaction = options.compaction ?? looping;
  return {
    route,
    request,
    options,
    rules: { strict: options.strict, priced: options.max_cost_usd !== undefined },
    tools,
    looping,
    compaction: compaction === true ? {} : compaction || undefined,
    checkOutput: validated ? await outputCheck(exchange, validated) : undefined,
  };
}

/** Whether a call of this name is the client's to run. */
export function isClientTool({ looping, tools, request }: Plan, name: string): boolean {
  return !looping || (!tools.has(name) && request.tools.some((tool) => tool.name === name));
}

async function outputCheck({ gateway }: Exchange, { schema }: Output): Promise<Plan["checkOutput"]> {
  const check = schema
    ? await gateway.schemas.compile(schema).catch((error) => {
        throw badRequest(`The output schema is not a JSON Schema: ${messageOf(error)}`, "response_format");
      })
    : (value: unknown) => (isObject(value) ? undefined : "it is not an object");
  return (text) => {
    const value = tryParse(text);
    return value === undefined ? "it is not JSON" : check(value);
  };
}
