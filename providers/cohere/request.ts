import type { Endpoint, FittedRequest, WireRequest } from "../canonical/adapter.ts";
import { type JsonObject, nonEmpty, stringifyExact } from "../canonical/json.ts";
import { argumentsOf, type ContentPart, callsOf, type Message, textOf } from "../canonical/messages.ts";
import { functionTool, urlOf } from "../common/wire.ts";

export function encode(request: FittedRequest, { model }: Endpoint): WireRequest {
  const { parameters, output, toolChoice, effort, thinks } = request;
  return {
    path: "/chat",
    body: {
      messages: request.messages.flatMap(encodeMessage),
      tools: nonEmpty(request.tools.map(functionTool)),
      tool_choice: toolChoice === "required" || toolChoice === "none" ? toolChoice.toUpperCase() : undefined,
      response_format: output && { type: "json_object", json_schema: output.schema },
      thinking: effort && { type: thinks ? "enabled" : "disabled", token_budget: request.thinkingBudget },
      temperature: parameters.temperature,
      p: parameters.top_p,
      stop_sequences: parameters.stop,
      seed: parameters.seed,
      presence_penalty: parameters.presence_penalty,
      frequency_penalty: parameters.frequency_penalty,
    },
    pinned: { model, stream: request.stream, max_tokens: parameters.max_tokens },
  };
}

function encodeMessage(message: Message): JsonObject[] {
  const { role, parts } = message;
  if (role === "tool") return [{ role, tool_call_id: message.callId, content: textOf(parts, "\n") }];
  if (role !== "assistant") {
    return [
      {
        role,
        content: parts.every((part) => part.type === "text") ? textOf(parts, "\n") : message.parts.map(encodePart),
      },
    ];
  }
  const text = textOf(parts);
  const calls = callsOf(parts).map((call) => ({
    id: call.id,
    type: "function",
    function: { name: call.name, arguments: stringifyExact(argumentsOf(call)) },
  }));
  // A message with calls may hold no text, and the newer models refuse `tool_plan`.
  return [...(text ? [{ role, content: text }] : []), ...(calls.length ? [{ role, tool_calls: calls }] : [])];
}

function encodePart(part: ContentPart): JsonObject {
  if (part.type === "native") return part.value;
  if (part.type === "text") return { type: "text", text: part.text };
  return { type: "image_url", image_url: { url: urlOf(part), detail: part.detail } };
}
