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

export const contentPart = z
  .looseObject({
    type: z.string(),
    text: z.string().optional(),
    refusal: z.string().optional(),
    image_url: z.union([z.looseObject({ url: z.string(), detail: optionalText }), z.string()]).optional(),
    input_audio: z.looseObject({ data: z.string(), format: z.string() }).optional(),
    file: z.looseObject({ file_data: optionalText, file_id: optionalText, filename: optionalText }).optional(),
    cache_control: cacheControl,
  })
  .check(({ value, issues }) => {
    const isKnown = ["text", "refusal", "image_url", "input_audio", "file"].includes(value.type);
    if (isKnown && value[value.type] === undefined)
      issues.push({ code: "custom", path: [value.type], message: "is required", input: value });
  });

const content = z.union([z.string(), z.array(contentPart)]);
const namedArguments = z.looseObject({ name: z.string(), arguments: optionalText });

export const toolCall = z
  .looseObject({
    id: z.string(),
    type: optionalText,
    function: namedArguments.nullish(),
    custom: z.looseObject({ name: z.string(), input: z.string() }).nullish(),
    cache_control: cacheControl,
  })
  .refine((call) => call.function ?? call.custom, { path: ["function"], error: "is required" });

const spoken = { name: optionalText, cache_control: cacheControl };

const message = z.discriminatedUnion(
  "role",
  [
    z.looseObject({ role: z.enum(["system", "developer"]), content, ...spoken }),
    z.looseObject({ role: z.literal("user"), content, ...spoken }),
    z.looseObject({
      role: z.literal("assistant"),
      content: content.nullish(),
      refusal: optionalText,
      tool_calls: z.array(toolCall).nullish(),
      function_call: namedArguments.nullish(),
      reasoning_content: optionalText,
      reasoning_details: z.array(jsonObject).nullish(),
      ...spoken,
    }),
    z.looseObject({ role: z.literal("tool"), tool_call_id: z.string(), content: content.nullish(), ...spoken }),
    z.looseObject({ role: z.literal("function"), content: content.nullish(), ...spoken }),
  ],
  { error: "expected a message whose role is system, developer, user, assistant or tool" },
);

export const chatMessages = z.array(message).min(1);

const functionDefinition = z.looseObject({
  name: z.string().min(1),
  description: optionalText,
  parameters: jsonObject.nullish(),
  strict: z.boolean().nullish(),
});

export const tool = z
  .looseObject({
    type: z.string().default("function"),
    function: functionDefinition.optional(),
    custom: z
      .looseObject({ name: z.string().min(1), description: optionalText, format: jsonObject.nullish() })
      .optional(),
    cache_control: cacheControl,
  })
  .refine((one) => one.type !== "function" || one.function, { path: ["function"], error: "is required" })
  .refine((one) => one.type !== "custom" || one.custom, { path: ["custom"], error: "is required" });

const named = z.looseObject({ name: z.string() });
const toolReference = z.looseObject({ type: optionalText, function: named.optional(), custom: named.optional() });
const allowedTools = z.looseObject({ mode: z.enum(["auto", "required"]), tools: z.array(toolReference) });

const responseFormat = z.discriminatedUnion("type", [
  z.looseObject({ type: z.enum(["text", "json_object"]) }),
  z.looseObject({
    type: z.literal("json_schema"),
    json_schema: z.looseObject(schemaFormat),
  }),
]);

const penalty = z.number().min(-2).max(2).nullish();

export const chatSettings = z.looseObject({
  ...commonFields,
  max_tokens: tokenLimit,
  max_completion_tokens: tokenLimit,
  stop: z.union([z.string(), z.array(z.string())]).nullish(),
  seed: z.number().refine(Number.isInteger, "expected a whole number").nullish(),
  presence_penalty: penalty,
  frequency_penalty: penalty,
  n: z.int().min(1).max(128).nullish(),
  verbosity: optionalText,
  reasoning_effort: effort.nullish(),
  response_format: responseFormat.nullish(),
  tools: z.array(tool).nullish(),
  tool_choice: z
    .union([z.enum(["auto", "none", "required"]), toolReference.extend({ allowed_tools: allowedTools.optional() })])
    .nullish(),
  functions: z.array(functionDefinition).nullish(),
  function_call: z.union([z.enum(["auto", "none"]), named]).nullish(),
  web_search_options: z
    .looseObject({
      search_context_size: optionalText,
      user_location: z.looseObject({ approximate: jsonObject.nullish() }).nullish(),
    })
    .nullish(),
});

export const chatRequest = z.looseObject({
  model: modelName,
  messages: chatMessages,
  stream: z.boolean().nullish(),
  stream_options: z.looseObject({ include_usage: z.boolean().nullish() }).nullish(),
  ...chatSettings.shape,
});

export type ChatSettings = z.infer<typeof chatSettings>;
export type WireMessage = z.infer<typeof message>;
export type WirePart = z.infer<typeof contentPart>;
export type WireCall = z.infer<typeof toolCall>;
export type WireTool = z.infer<typeof tool>;
