import type { Endpoint, FittedRequest, WireRequest } from "../canonical/adapter.ts";
import { type JsonObject, nonEmpty, unlessEmpty } from "../canonical/json.ts";
import type { HostedTool, Tool } from "../canonical/request.ts";
import { claudeThinking } from "../common/claude.ts";
import { standIn } from "../common/stand-in.ts";
import { alternate, cacheControl, NO_ARGUMENTS, pathSegment, splitSystem } from "../common/wire.ts";
import { blocksOf, contentBlock } from "./messages.ts";

const HEADERS = { "anthropic-version": "2023-06-01" };
const MAX_USER_LENGTH = 256;

export function encode(request: FittedRequest, { model, traits, platform }: Endpoint): WireRequest {
  const { parameters, output, stream } = request;
  const { system, turns } = splitSystem(request.messages);
  const { thinking, effort } = claudeThinking(request, traits);
  const body = {
    system: nonEmpty(system.map(contentBlock)),
    messages: alternate(turns, blocksOf),
    tools: nonEmpty([...request.hostedTools.map(encodeHostedTool), ...request.tools.map(encodeTool)]),
    tool_choice: encodeToolChoice(request),
    temperature: parameters.temperature,
    top_p: parameters.top_p,
    stop_sequences: parameters.stop,
    metadata: parameters.user ? { user_id: opaque(parameters.user) } : undefined,
    thinking,
    output_config: unlessEmpty({ effort, format: output && { type: "json_schema", schema: output.schema } }),
  };
  const pinned = { model, max_tokens: parameters.max_tokens, stream: stream || undefined };
  if (!platform) return { path: "/messages", headers: HEADERS, body, pinned };
  return {
    path: `/publishers/anthropic/models/${pathSegment(model)}:${stream ? "streamRawPredict" : "rawPredict"}`,
    body,
    pinned: { ...pinned, model: undefined, anthropic_version: "vertex-2023-10-16" },
  };
}

/** Anthropic wants an opaque id of limited length, and no e-mail address. */
function opaque(user: string): string {
  return user.includes("@") || user.length > MAX_USER_LENGTH ? standIn(user) : user;
}

function encodeTool({ name, description, schema, strict, cache }: Tool): JsonObject {
  return {
    name,
    description,
    input_schema: schema ?? NO_ARGUMENTS,
    strict: strict || undefined,
    cache_control: cacheControl(cache),
  };
}

function encodeHostedTool({ kind, location, allowedDomains }: HostedTool): JsonObject {
  if (kind === "code_interpreter") return { type: "code_execution_20250825", name: "code_execution" };
  return {
    type: "web_search_20250305",
    name: "web_search",
    allowed_domains: allowedDomains,
    user_location: location && { type: "approximate", ...location },
  };
}

function encodeToolChoice({ toolChoice, parameters }: FittedRequest): JsonObject | undefined {
  const disable_parallel_tool_use = parameters.parallel_tool_calls === false || undefined;
  if (typeof toolChoice === "object") return { type: "tool", name: toolChoice.name, disable_parallel_tool_use };
  if (!toolChoice && !disable_parallel_tool_use) return undefined;
  return { type: toolChoice === "required" ? "any" : (toolChoice ?? "auto"), disable_parallel_tool_use };
}
