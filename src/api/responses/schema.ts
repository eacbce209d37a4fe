import { z } from "zod";
import {
  cacheControl,
  commonFields,
  effort,
  jsonObject,
  modelName,
  optionalText,
  schemaFormat,
  tokenLimit,
} from "../common.ts";

/** An item is checked by the schema of its own type, once references have been resolved. */
export const input = z.union([z.string(), z.array(jsonObject)]);

export const contentPart = z.looseObject({
  type: z.string(),
  text: z.string().optional(),
  refusal: z.string().optional(),
  image_url: optionalText,
  detail: optionalText,
  file_id: optionalText,
  file_data: optionalText,
  file_url: optionalText,
  filename: optionalText,
  input_audio: z.looseObject({ data: z.string(), format: z.string() }).optional(),
  cache_control: cacheControl,
});

const content = z.union([z.string(), z.array(contentPart)]);
const texts = z.array(z.looseObject({ text: z.string() })).nullish();
const call = { call_id: z.string(), name: z.string(), namespace: optionalText };

const toolList = z.array(z.looseObject({ type: z.string() }));

export const ITEMS = {
  message: z.looseObject({ role: z.enum(["user", "assistant", "system", "developer"]), content }),
  function_call: z.looseObject({ ...call, arguments: optionalText }),
  custom_tool_call: z.looseObject({ ...call, input: z.string() }),
  output: z.looseObject({ call_id: z.string(), output: content.nullish() }),
  reasoning: z.looseObject({ summary: texts, content: texts, encrypted_content: optionalText }),
  tools: z.looseObject({ tools: toolList.nullish() }),
  mcp_call: z.looseObject({
    id: z.string(),
    name: z.string(),
    arguments: z.string(),
    output: optionalText,
    error: optionalText,
  }),
};

export const ownTool = z.looseObject({
  type: z.enum(["function", "custom"]),
  name: z.string().min(1),
  description: optionalText,
  parameters: jsonObject.nullish(),
  strict: z.boolean().nullish(),
  format: jsonObject.nullish(),
  cache_control: cacheControl,
});

export const namespaceTool = z.looseObject({
  name: z.string().min(1),
  description: optionalText,
  tools: z.array(ownTool),
});

export const searchTool = z.looseObject({
  external_web_access: z.boolean().nullish(),
  search_context_size: optionalText,
  user_location: jsonObject.nullish(),
  filters: z.looseObject({ allowed_domains: z.array(z.string()).nullish() }).nullish(),
});

const toolReference = z.looseObject({ type: z.string(), name: optionalText, namespace: optionalText });

export const textOptions = z.looseObject({
  format: z
    .discriminatedUnion("type", [
      z.looseObject({ type: z.enum(["text", "json_object"]) }),
      z.looseObject({ type: z.literal("json_schema"), ...schemaFormat, schema: jsonObject }),
    ])
    .nullish(),
  verbosity: optionalText,
});

export const responsesRequest = z.looseObject({
  model: modelName,
  input: input.nullish(),
  instructions: optionalText,
  stream: z.boolean().nullish(),
  stream_options: jsonObject.nullish(),
  store: z.boolean().nullish(),
  background: z.boolean().nullish(),
  previous_response_id: optionalText,
  metadata: jsonObject.nullish(),
  include: z.array(z.string()).nullish(),
  max_output_tokens: tokenLimit,
  reasoning: z
    .looseObject({ effort: effort.nullish(), summary: optionalText, generate_summary: optionalText })
    .nullish(),
  text: textOptions.nullish(),
  tools: toolList.nullish(),
  tool_choice: z
    .union([
      z.enum(["auto", "none", "required"]),
      toolReference.extend({ mode: z.enum(["auto", "required"]).optional(), tools: z.array(toolReference).optional() }),
    ])
    .nullish(),
  ...commonFields,
});

export const steerRequest = z.strictObject({ input });

export const retrieveQuery = z.object({
  stream: z.stringbool().optional(),
  starting_after: z.coerce
    .number()
    .int()
    .min(-1)
    .default(-1)
    .describe("The sequence number of the last event received."),
});

export const itemsQuery = z.object({
  limit: z.coerce.number().int().min(1).max(100).default(20),
  order: z.enum(["asc", "desc"]).default("desc"),
  after: z.string().optional(),
});

export type ResponsesBody = z.infer<typeof responsesRequest>;
export type WireTool = z.infer<typeof toolList>[number];
export type WirePart = z.infer<typeof contentPart>;
export type Item = z.infer<typeof jsonObject>;
