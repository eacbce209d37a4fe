import type { Endpoint, FittedRequest, WireRequest } from "../canonical/adapter.ts";
import { type JsonObject, nonEmpty } from "../canonical/json.ts";
import type { HostedTool, Output, Tool } from "../canonical/request.ts";
import type { Traits } from "../canonical/traits.ts";
import { jsonSchemaFormat } from "../common/openai.ts";
import { freeformNames, NO_ARGUMENTS } from "../common/wire.ts";
import { encodeMessages } from "./messages.ts";

export function encode(request: FittedRequest, { model, traits }: Endpoint): WireRequest {
  const { parameters, stream, output, toolChoice } = request;
  const body: JsonObject = {
    model,
    messages: encodeMessages(request, traits),
    tools: nonEmpty(request.tools.map(encodeTool)),
    tool_choice: typeof toolChoice === "object" ? namedChoice(toolChoice.name, request.tools) : toolChoice,
    parallel_tool_calls: parameters.parallel_tool_calls,
    response_format: output && responseFormat(output),
    temperature: parameters.temperature,
    top_p: parameters.top_p,
    stop: parameters.stop,
    presence_penalty: parameters.presence_penalty,
    frequency_penalty: parameters.frequency_penalty,
    user: parameters.user,
    prompt_cache_key: parameters.prompt_cache_key,
    verbosity: parameters.verbosity,
  };
  body[traits.seedField] = parameters.seed;
  if (request.effort) Object.assign(body, reasoningFields(request, traits));
  for (const tool of request.hostedTools) addHostedTool(body, tool, traits);

  const pinned: JsonObject = {
    model,
    stream: stream || undefined,
    stream_options: stream && traits.streamOptions ? { include_usage: true } : undefined,
    n: parameters.n,
    max_tokens: undefined,
    max_completion_tokens: undefined,
  };
  pinned[traits.maxTokensField] = parameters.max_tokens;
  return { path: "/chat/completions", body, pinned };
}

function encodeTool({ name, description, schema, strict, freeform, extra }: Tool): JsonObject {
  if (!freeform) {
    return {
      type: "function",
      function: { name, description, parameters: schema ?? NO_ARGUMENTS, strict },
      ...extra?.fields,
    };
  }
  const { type, ...grammar } = freeform.format ?? {};
  const format = type === "grammar" ? { type, grammar } : freeform.format;
  return { type: "custom", custom: { name, description, format }, ...extra?.fields };
}

function namedChoice(name: string, tools: Tool[]): JsonObject {
  return freeformNames(tools).has(name)
    ? { type: "custom", custom: { name } }
    : { type: "function", function: { name } };
}

function responseFormat(output: Output): JsonObject {
  return output.schema ? { type: "json_schema", json_schema: jsonSchemaFormat(output) } : { type: "json_object" };
}

function reasoningFields({ effort, thinks }: FittedRequest, { thinking, thinkingSwitch }: Traits): JsonObject {
  if (!thinkingSwitch) return { reasoning_effort: effort };
  return {
    [thinkingSwitch]: thinkingSwitch === "thinking" ? { type: thinks ? "enabled" : "disabled" } : thinks,
    reasoning_effort: thinks && thinking === "effort" ? effort : undefined,
  };
}

function addHostedTool(body: JsonObject, tool: HostedTool, { searchField }: Traits): void {
  const asWritten = tool.original.format === "openai-chat" ? tool.original.fields : undefined;
  if (tool.kind !== "web_search" || searchField === "tools") {
    body.tools = [
      ...((body.tools as unknown[] | undefined) ?? []),
      tool.kind === "other" ? asWritten : { type: tool.kind },
    ];
  } else if (searchField === "web_search_options") {
    const user_location = tool.location && { type: "approximate", approximate: tool.location };
    body.web_search_options = asWritten ?? { search_context_size: tool.contextSize, user_location };
  } else body[searchField] = searchField === "plugins" ? [{ id: "web" }] : true;
}
