import { badRequest } from "../../../providers/canonical/errors.ts";
import { isObject } from "../../../providers/canonical/json.ts";
import type { HostedTool, Output, Settings, Tool } from "../../../providers/canonical/request.ts";
import type { Ask } from "../../loop/types.ts";
import {
  cacheMarkOf,
  cacheSettings,
  checkUniqueNames,
  extraOf,
  extrasOf,
  fieldsOf,
  locationOf,
  outputFrom,
} from "../common.ts";
import { validate } from "../validate.ts";
import { readMessages } from "./messages.ts";
import { type ChatSettings, chatRequest, tool, type WireTool } from "./schema.ts";

const FORMAT = "openai-chat";
const KNOWN_FIELDS = fieldsOf(chatRequest);
const KNOWN_IN_TOOL = fieldsOf(tool);

export interface ChatAsk extends Ask {
  includeUsage: boolean;
  /** The client offered `functions`, the forerunner of `tools`, and reads `function_call`. */
  legacyFunctions: boolean;
  spelling: Record<string, string>;
}

export function parseChat(json: unknown): ChatAsk {
  const body = validate(chatRequest, json);
  return {
    model: body.model,
    request: { messages: readMessages(body.messages), stream: body.stream ?? false, ...readSettings(body) },
    options: body.koine ?? {},
    includeUsage: body.stream_options?.include_usage ?? false,
    legacyFunctions: usesFunctions(body),
    spelling: body.max_completion_tokens ? { max_tokens: "max_completion_tokens" } : {},
  };
}

function usesFunctions({ functions, tools }: ChatSettings): boolean {
  return Boolean(functions?.length && !tools?.length);
}

export function readSettings(body: ChatSettings): Settings {
  const legacy = usesFunctions(body);
  const offered: WireTool[] =
    (legacy ? body.functions?.map((one) => ({ type: "function", function: one })) : body.tools) ?? [];
  const { cache, providerOptions } = cacheSettings(body);
  const { tools, toolChoice, allowedTools } = choose(
    checkUniqueNames(offered.map(readTool).filter((one) => one !== undefined)),
    body,
  );
  return {
    parameters: {
      max_tokens: body.max_completion_tokens ?? body.max_tokens ?? undefined,
      temperature: body.temperature ?? undefined,
      top_p: body.top_p ?? undefined,
      stop: typeof body.stop === "string" ? [body.stop] : (body.stop ?? undefined),
      seed: body.seed ?? undefined,
      presence_penalty: body.presence_penalty ?? undefined,
      frequency_penalty: body.frequency_penalty ?? undefined,
      parallel_tool_calls: legacy ? false : (body.parallel_tool_calls ?? undefined),
      n: body.n ?? undefined,
      user: body.user ?? undefined,
      prompt_cache_key: body.prompt_cache_key ?? undefined,
      verbosity: body.verbosity ?? undefined,
    },
    tools,
    toolChoice,
    allowedTools,
    hostedTools: hostedTools(offered, body),
    effort: body.reasoning_effort ?? undefined,
    output: readOutput(body),
    wantsText: body.response_format?.type === "text",
    cache,
    providerOptions,
    extras: extrasOf(body, KNOWN_FIELDS, FORMAT),
  };
}

function readTool(wire: WireTool): Tool | undefined {
  const cache = cacheMarkOf(wire.cache_control);
  const extra = extraOf(wire, KNOWN_IN_TOOL, FORMAT);
  if (wire.function) {
    const { name, description, parameters, strict } = wire.function;
    return {
      name,
      description: description ?? undefined,
      schema: parameters ?? undefined,
      strict: strict ?? undefined,
      cache,
      extra,
    };
  }
  if (!wire.custom) return undefined;
  const { name, description, format } = wire.custom;
  const flat = isObject(format?.grammar) ? { type: format.type, ...format.grammar } : format;
  return { name, description: description ?? undefined, freeform: { format: flat ?? undefined }, cache, extra };
}

function choose(
  tools: Tool[],
  { tool_choice, function_call }: ChatSettings,
): Pick<Settings, "tools" | "toolChoice" | "allowedTools"> {
  if (!tool_choice)
    return { tools, toolChoice: isObject(function_call) ? { name: function_call.name } : (function_call ?? undefined) };
  if (typeof tool_choice === "string") return { tools, toolChoice: tool_choice };
  const { allowed_tools: allowed } = tool_choice;
  if (allowed) {
    const names = new Set(allowed.tools.map((one) => (one.function ?? one.custom)?.name));
    return { tools: tools.filter(({ name }) => names.has(name)), toolChoice: allowed.mode, allowedTools: names };
  }
  const named = tool_choice.function ?? tool_choice.custom;
  if (!named) throw badRequest("tool_choice.function: is required", "tool_choice.function");
  return { tools, toolChoice: { name: named.name } };
}

function hostedTools(offered: WireTool[], { web_search_options: search }: ChatSettings): HostedTool[] {
  const others = offered.filter((one) => !one.function && !one.custom);
  const hosted = others.map(
    (fields): HostedTool => ({ kind: "other", param: "tools", original: { format: FORMAT, fields } }),
  );
  if (search) {
    hosted.push({
      kind: "web_search",
      param: "web_search_options",
      original: { format: FORMAT, fields: search },
      contextSize: search.search_context_size ?? undefined,
      location: locationOf(search.user_location?.approximate),
    });
  }
  return hosted;
}

function readOutput({ response_format: format }: ChatSettings): Output | undefined {
  if (format?.type !== "json_schema") return format?.type === "json_object" ? {} : undefined;
  return outputFrom(format.json_schema);
}
