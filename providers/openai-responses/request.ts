import type { Endpoint, FittedRequest, WireRequest } from "../canonical/adapter.ts";
import { type JsonObject, nonEmpty, unlessEmpty } from "../canonical/json.ts";
import { type HostedTool, type Output, type Tool, unqualify } from "../canonical/request.ts";
import { jsonSchemaFormat } from "../common/openai.ts";
import { NO_ARGUMENTS } from "../common/wire.ts";
import { encodeInput } from "./messages.ts";

export function encode(request: FittedRequest, { model, traits }: Endpoint): WireRequest {
  const { parameters, thinks, reveal, output } = request;
  const summary = thinks && request.summaries ? (reveal?.summary ?? "auto") : undefined;
  return {
    path: "/responses",
    body: {
      model,
      input: encodeInput(request, traits),
      tools: nonEmpty([...encodeTools(request.tools), ...request.hostedTools.map(encodeHostedTool)]),
      tool_choice: encodeToolChoice(request),
      parallel_tool_calls: parameters.parallel_tool_calls,
      temperature: parameters.temperature,
      top_p: parameters.top_p,
      user: parameters.user,
      prompt_cache_key: parameters.prompt_cache_key,
      text: unlessEmpty({ format: output && textFormat(output), verbosity: parameters.verbosity }),
      reasoning: unlessEmpty({ effort: request.effort, summary }),
      include: nonEmpty([...(thinks ? ["reasoning.encrypted_content"] : []), ...(reveal?.include ?? [])]),
    },
    pinned: {
      model,
      stream: request.stream || undefined,
      max_output_tokens: parameters.max_tokens,
      // Koine keeps conversations itself.
      store: false,
      background: undefined,
      previous_response_id: undefined,
    },
  };
}

function encodeTools(tools: Tool[]): JsonObject[] {
  const encoded: JsonObject[] = [];
  const members = new Map<string, JsonObject[]>();
  for (const tool of tools) {
    const { namespace } = tool;
    if (namespace && !members.has(namespace.name)) {
      members.set(namespace.name, []);
      encoded.push({ type: "namespace", ...namespace, tools: members.get(namespace.name) });
    }
    ((namespace && members.get(namespace.name)) || encoded).push(encodeTool(tool));
  }
  return encoded;
}

function encodeTool(tool: Tool): JsonObject {
  const common = { ...tool.extra?.fields, name: unqualify(tool).name, description: tool.description };
  if (tool.freeform) return { type: "custom", ...common, format: tool.freeform.format };
  // With no `strict`, this API makes a tool strict, and its optional arguments required.
  return {
    type: "function",
    ...common,
    parameters: tool.schema ?? NO_ARGUMENTS,
    strict: tool.strict ?? false,
  };
}

function encodeHostedTool({ kind, original, location, contextSize }: HostedTool): JsonObject {
  if (original.format === "openai-responses") return original.fields;
  if (kind === "code_interpreter") return { type: kind, container: { type: "auto" } };
  return {
    type: kind,
    search_context_size: contextSize,
    user_location: location && { type: "approximate", ...location },
  };
}

function encodeToolChoice({ toolChoice, tools }: FittedRequest): unknown {
  const tool = typeof toolChoice === "object" && tools.find(({ name }) => name === toolChoice.name);
  return tool ? { type: tool.freeform ? "custom" : "function", ...unqualify(tool) } : toolChoice;
}

function textFormat(output: Output): JsonObject {
  if (!output.schema) return { type: "json_object" };
  return { type: "json_schema", ...jsonSchemaFormat(output), strict: output.strict ?? false };
}
