import type { Endpoint, FittedRequest, WireRequest } from "../canonical/adapter.ts";
import { deepMerge, isObject, type JsonObject, nonEmpty, unlessEmpty } from "../canonical/json.ts";
import type { Tool, ToolChoice, Warn } from "../canonical/request.ts";
import type { Traits } from "../canonical/traits.ts";
import { pathSegment, splitSystem } from "../common/wire.ts";
import { encodeContents } from "./messages.ts";

export function modelPath({ model, platform }: Endpoint): string {
  return `${platform ? "/publishers/google" : ""}/models/${pathSegment(model.replace(/^models\//, ""))}`;
}

export function encode(request: FittedRequest, endpoint: Endpoint, warn: Warn): WireRequest {
  const { parameters, output, tools, hostedTools } = request;
  const { system, turns } = splitSystem(request.messages);
  for (const { param, allowedDomains, location } of hostedTools) {
    if (allowedDomains || location) warn(param, "Google Search takes no list of domains and no user location.");
  }
  return {
    path: modelPath(endpoint) + (request.stream ? ":streamGenerateContent?alt=sse" : ":generateContent"),
    body: {
      systemInstruction: system.length ? { parts: system.map(({ text }) => ({ text })) } : undefined,
      contents: encodeContents(turns, endpoint.traits),
      tools: nonEmpty([
        ...(tools.length ? [{ functionDeclarations: tools.map(declaration) }] : []),
        ...hostedTools.map(({ kind }) => (kind === "web_search" ? { googleSearch: {} } : { codeExecution: {} })),
      ]),
      toolConfig: unlessEmpty({ functionCallingConfig: callingConfig(request.toolChoice) }),
      generationConfig: {
        temperature: parameters.temperature,
        topP: parameters.top_p,
        stopSequences: parameters.stop,
        seed: parameters.seed,
        presencePenalty: parameters.presence_penalty,
        frequencyPenalty: parameters.frequency_penalty,
        responseMimeType: output && "application/json",
        responseJsonSchema: withoutDialect(output?.schema),
        thinkingConfig: thinkingConfig(request, endpoint.traits),
      },
    },
    pinned: {
      model: undefined,
      generationConfig: { maxOutputTokens: parameters.max_tokens, candidateCount: parameters.n },
    },
  };
}

/** Google's own tools may stand beside functions only if their calls are shown. Vertex has no such switch. */
export function allowMixedTools(body: JsonObject, { traits, platform }: Endpoint): JsonObject {
  if (platform || !traits.hostedWithFunctions || !Array.isArray(body.tools)) return body;
  const functions = body.tools.filter((tool) => isObject(tool) && "functionDeclarations" in tool);
  const mixed = functions.length > 0 && functions.length < body.tools.length;
  return mixed ? deepMerge(body, { toolConfig: { includeServerSideToolInvocations: true } }) : body;
}

function declaration({ name, description, schema }: Tool): JsonObject {
  return { name, description, parametersJsonSchema: withoutDialect(schema) };
}

function withoutDialect(schema: JsonObject | undefined): JsonObject | undefined {
  return schema && { ...schema, $schema: undefined };
}

function callingConfig(choice: ToolChoice | undefined): JsonObject | undefined {
  if (typeof choice === "object") return { mode: "ANY", allowedFunctionNames: [choice.name] };
  return choice === "required" ? { mode: "ANY" } : choice === "none" ? { mode: "NONE" } : undefined;
}

function thinkingConfig({ thinks, effort, thinkingBudget }: FittedRequest, traits: Traits): JsonObject | undefined {
  if (!thinks) return effort && { thinkingBudget: 0 };
  return { includeThoughts: true, ...(traits.thinking === "budget" ? { thinkingBudget } : { thinkingLevel: effort }) };
}
