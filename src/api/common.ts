import { z } from "zod";
import { badRequest } from "../../providers/canonical/errors.ts";
import { type JsonObject, otherFields } from "../../providers/canonical/json.ts";
import type { Extra, Format, MediaPart, MediaSource } from "../../providers/canonical/messages.ts";
import { EFFORTS, type Output, type Settings, type Tool } from "../../providers/canonical/request.ts";
import { koineOptions } from "../loop/options.ts";

export const jsonObject = z.record(z.string(), z.unknown());
export const optionalText = z.string().nullish();
export const modelName = z.string().min(1).max(512).describe("An alias, provider:model, or a bare model id.");
export const effort = z.enum(EFFORTS);
export const tokenLimit = z.int().positive().nullish();
export const cacheControl = z.looseObject({ ttl: optionalText }).nullish();

/** The fields that Chat and Responses have in common. */
export const commonFields = {
  temperature: z.number().min(0).max(2).nullish(),
  top_p: z.number().min(0).max(1).nullish(),
  parallel_tool_calls: z.boolean().nullish(),
  user: optionalText,
  prompt_cache_key: optionalText,
  cache_control: cacheControl,
  koine: koineOptions.nullish(),
};

/** Fields that only clients use. */
const CLIENT_FIELDS = ["client_metadata"];

/** Values that ask for what happens anyway. */
const IDLE_VALUES = new Map([
  ["store", "false"],
  ["logprobs", "false"],
  ["service_tier", '"auto"'],
  ["truncation", '"disabled"'],
  ["modalities", '["text"]'],
  ["top_logprobs", "0"],
  ["logit_bias", "{}"],
  ["metadata", "{}"],
]);

export function fieldsOf({ shape }: { shape: object }, ...more: string[]): Set<string> {
  return new Set([...Object.keys(shape), ...more, ...CLIENT_FIELDS]);
}

/** The request's unknown fields, which ride along to a provider of the same format. */
export function extrasOf(body: object, known: Set<string>, format: Format): Settings["extras"] {
  const others = Object.entries(otherFields(body, known) ?? {});
  if (!others.length) return [];
  const isIdle = ([name, value]: [string, unknown]) =>
    IDLE_VALUES.has(name) && IDLE_VALUES.get(name) === JSON.stringify(value);
  return [false, true].flatMap((idle) => {
    const entries = others.filter((entry) => isIdle(entry) === idle);
    return entries.length ? { format, fields: Object.fromEntries(entries), idle } : [];
  });
}

export function extraOf(object: object, known: Set<string>, format: Format): Extra | undefined {
  const fields = otherFields(object, known);
  return fields && { format, fields };
}

export function cacheMarkOf(control: z.infer<typeof cacheControl>) {
  return control ? { ttl: control.ttl ?? undefined } : undefined;
}

export function cacheSettings({
  koine,
  cache_control,
}: Pick<z.infer<z.ZodObject<typeof commonFields>>, "koine" | "cache_control">) {
  const fields = koine?.provider_options;
  return {
    cache: koine?.cache === "auto" ? koine.cache : (cacheMarkOf(cache_control) ?? koine?.cache),
    providerOptions: fields && { fields },
  };
}

/** A link, or a data: URL. `bareType` is the type of base64 that comes with no data: prefix, where that is allowed. */
export function mediaSource(url: string, param: string, bareType?: string): MediaSource {
  if (!url.startsWith("data:")) {
    if (/^[a-z][\w+.-]*:\/\//i.test(url)) return { type: "url", url };
    if (bareType) return { type: "bytes", mediaType: bareType, base64: url };
    throw badRequest("An image or file must be an http(s) URL or a base64 data: URL.", param);
  }
  const [header, mediaType] = /^data:([^;,]*)[^,]*;base64,/.exec(url.slice(0, 256)) ?? [];
  if (!header) throw badRequest("The data: URL of an image or file must be base64.", param);
  return {
    type: "bytes",
    mediaType: mediaType?.toLowerCase() || "application/octet-stream",
    base64: url.slice(header.length),
  };
}

export function checkUniqueNames(tools: Tool[]): Tool[] {
  const names = new Set<string>();
  for (const { name } of tools) {
    if (names.has(name)) throw badRequest(`Two tools are named "${name}".`, "tools");
    names.add(name);
  }
  return tools;
}

/** A user's approximate location, without the fields that are null. */
export function locationOf(given: JsonObject | null | undefined): JsonObject | undefined {
  return given ? otherFields(given, new Set(["type"])) : undefined;
}

export const schemaFormat = {
  name: optionalText,
  description: optionalText,
  schema: jsonObject.nullish(),
  strict: z.boolean().nullish(),
};

export function outputFrom({ name, description, schema, strict }: z.infer<z.ZodObject<typeof schemaFormat>>): Output {
  return {
    name: name ?? undefined,
    description: description ?? undefined,
    schema: schema ?? undefined,
    strict: strict ?? undefined,
  };
}

type Given = string | null | undefined;

export function filePart(data: Given, id: Given, filename: Given, param: string): MediaPart {
  const source = data ? mediaSource(data, param, "application/pdf") : id && { type: "stored" as const, id };
  if (!source) throw badRequest("A file needs file_data or file_id.", param);
  return { type: "media", kind: "file", source, filename: filename ?? undefined };
}
