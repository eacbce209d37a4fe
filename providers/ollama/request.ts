import type { Endpoint, FittedRequest, WireRequest } from "../canonical/adapter.ts";
import { type JsonObject, nonEmpty } from "../canonical/json.ts";
import { argumentsOf, callsOf, type Message, textOf } from "../canonical/messages.ts";
import { bytesOf, functionTool } from "../common/wire.ts";

export function encode(request: FittedRequest, { model, traits }: Endpoint): WireRequest {
  const { max_tokens, temperature, top_p, stop, seed, presence_penalty, frequency_penalty } = request.parameters;
  const { output, effort, thinks } = request;
  return {
    path: "/api/chat",
    body: {
      messages: request.messages.map(encodeMessage),
      tools: nonEmpty(request.tools.map(functionTool)),
      format: output && (output.schema ?? "json"),
      think: effort && (thinks && traits.thinking === "effort" ? effort : thinks),
      options: { temperature, top_p, stop, seed, presence_penalty, frequency_penalty },
    },
    pinned: { model, stream: request.stream, options: { num_predict: max_tokens } },
  };
}

/** Calls have no ids here: results pair with them by name and order. */
function encodeMessage({ role, name, parts }: Message): JsonObject {
  return {
    role,
    content: textOf(parts, role === "assistant" ? "" : "\n"),
    images: nonEmpty(parts.flatMap((part) => (part.type === "media" ? bytesOf(part).base64 : []))),
    tool_calls: nonEmpty(
      callsOf(parts).map((call) => ({ function: { name: call.name, arguments: argumentsOf(call) } })),
    ),
    tool_name: role === "tool" ? name : undefined,
  };
}
