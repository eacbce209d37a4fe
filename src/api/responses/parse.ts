import type { z } from "zod";
import { badRequest } from "../../../providers/canonical/errors.ts";
import { otherFields } from "../../../providers/canonical/json.ts";
import { type Message, textPart } from "../../../providers/canonical/messages.ts";
import type { Output, Settings } from "../../../providers/canonical/request.ts";
import type { Ask } from "../../loop/types.ts";
import { cacheSettings, extrasOf, fieldsOf, outputFrom } from "../common.ts";
import type { Conversation } from "./items.ts";
import { type ResponsesBody, responsesRequest, textOptions } from "./schema.ts";
import { readTools } from "./tools.ts";

const FORMAT = "openai-responses";
const KNOWN_FIELDS = fieldsOf(responsesRequest);
const KNOWN_IN_REASONING = new Set(["effort", "summary", "generate_summary"]);
const KNOWN_IN_TEXT = fieldsOf(textOptions);

/** What this API calls the canonical parameters, in warnings and errors. */
export const SPELLING = {
  messages: "input",
  max_tokens: "max_output_tokens",
  reasoning_effort: "reasoning.effort",
  reasoning_details: "reasoning",
  response_format: "text.format",
  verbosity: "text.verbosity",
};

/** `conversation` is what the request's items, and the stored ones before them, come to. */
export function parseResponses(body: ResponsesBody, conversation: Conversation): Ask {
  const { instructions, reasoning } = body;
  const messages: Message[] = instructions
    ? [{ role: "system", parts: [textPart(instructions)] }, ...conversation.messages]
    : conversation.messages;
  if (!messages.length) throw badRequest("input: is required", "input");
  const { extras: toolExtras, ...tools } = readTools(body, conversation.toolsets);
  const request = {
    messages,
    stream: Boolean(body.stream || body.background),
    parameters: {
      max_tokens: body.max_output_tokens ?? undefined,
      temperature: body.temperature ?? undefined,
      top_p: body.top_p ?? undefined,
      parallel_tool_calls: body.parallel_tool_calls ?? undefined,
      user: body.user ?? undefined,
      prompt_cache_key: body.prompt_cache_key ?? undefined,
      verbosity: body.text?.verbosity ?? undefined,
    },
    ...tools,
    effort: reasoning?.effort ?? undefined,
    output: outputOf(body.text),
    wantsText: body.text?.format?.type === "text",
    // Koine asks for encrypted reasoning itself, of the models that have any.
    reveal: {
      summary: reasoning?.summary ?? reasoning?.generate_summary ?? undefined,
      include: body.include?.filter((name) => name !== "reasoning.encrypted_content"),
    },
    ...cacheSettings(body),
    extras: [...extrasOf(body, KNOWN_FIELDS, FORMAT), ...toolExtras, ...nestedExtras(body)],
  };
  return { model: body.model, request, options: body.koine ?? {} };
}

function nestedExtras({ reasoning, text, metadata }: ResponsesBody): Settings["extras"] {
  const extras: Settings["extras"] = [];
  const inReasoning = reasoning && otherFields(reasoning, KNOWN_IN_REASONING);
  if (inReasoning) extras.push({ format: FORMAT, fields: { reasoning: inReasoning } });
  const inText = text && otherFields(text, KNOWN_IN_TEXT);
  if (inText) extras.push({ format: FORMAT, fields: { text: inText } });
  // Koine keeps the metadata with the response, so a provider that cannot take it loses nothing.
  if (metadata) extras.push({ format: FORMAT, fields: { metadata }, idle: true });
  return extras;
}

export function outputOf(text: z.infer<typeof textOptions> | null | undefined): Output | undefined {
  const format = text?.format;
  return format?.type === "json_schema" ? outputFrom(format) : format?.type === "json_object" ? {} : undefined;
}
