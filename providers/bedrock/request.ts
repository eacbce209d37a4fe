import type { Endpoint, FittedRequest, WireRequest } from "../canonical/adapter.ts";
import { type JsonObject, nonEmpty, unlessEmpty } from "../canonical/json.ts";
import type { Output, Tool, ToolChoice } from "../canonical/request.ts";
import type { Traits } from "../canonical/traits.ts";
import { claudeThinking } from "../common/claude.ts";
import { NO_ARGUMENTS, pathSegment, splitSystem } from "../common/wire.ts";
import { encodeMessages, withCachePoint } from "./messages.ts";

const SYSTEM_TOOLS = { web_search: "nova_grounding", code_interpreter: "nova_code_interpreter", other: undefined };

export function encode(request: FittedRequest, { model, traits }: Endpoint): WireRequest {
  const { parameters, output } = request;
  const { system, turns } = splitSystem(request.messages);
  const tools = [
    ...request.tools.flatMap(toolBlocks),
    ...request.hostedTools.map(({ kind }) => ({ systemTool: { name: SYSTEM_TOOLS[kind] } })),
  ];
  return {
    path: `/model/${pathSegment(model)}/${request.stream ? "converse-stream" : "converse"}`,
    body: {
      system: nonEmpty(system.flatMap(({ text, cache }) => withCachePoint({ text }, cache))),
      messages: encodeMessages(turns),
      toolConfig: tools.length ? { tools, toolChoice: encodeToolChoice(request.toolChoice) } : undefined,
      inferenceConfig: { temperature: parameters.temperature, topP: parameters.top_p, stopSequences: parameters.stop },
      outputConfig: output && { textFormat: textFormat(output) },
      additionalModelRequestFields: reasoningFields(request, traits),
    },
    pinned: { inferenceConfig: { maxTokens: parameters.max_tokens } },
  };
}

function toolBlocks({ name, description, schema, strict, cache }: Tool): JsonObject[] {
  const inputSchema = { json: schema ?? NO_ARGUMENTS };
  return withCachePoint(
    { toolSpec: { name, description: description || undefined, inputSchema, strict: strict || undefined } },
    cache,
  );
}

function encodeToolChoice(choice: ToolChoice | undefined): JsonObject | undefined {
  if (typeof choice === "object") return { tool: { name: choice.name } };
  return choice === "required" ? { any: {} } : undefined;
}

function textFormat({ name = "response", description, schema }: Output): JsonObject {
  return { type: "json_schema", structure: { jsonSchema: { name, description, schema: JSON.stringify(schema) } } };
}

/** Converse has no field for reasoning, so each family is asked in its own words. */
function reasoningFields(request: FittedRequest, traits: Traits): JsonObject | undefined {
  if (traits.thinking === "budget" || traits.thinking === "adaptive") {
    const { thinking, effort } = claudeThinking(request, traits);
    return unlessEmpty({ thinking, output_config: effort && { effort } });
  }
  if (!request.thinks || !request.effort) return undefined;
  if (traits.thinking === "effort") return { reasoning_effort: request.effort };
  return { reasoningConfig: { type: "enabled", maxReasoningEffort: request.effort } };
}
