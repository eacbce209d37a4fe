import type { WireRequest } from "../canonical/adapter.ts";
import { badRequest } from "../canonical/errors.ts";
import { deepMerge, extend, isObject, type JsonObject } from "../canonical/json.ts";
import type { Passed, Settings } from "../canonical/request.ts";
import { COMMON_FIELDS } from "../common/openai.ts";
import type { Fitting } from "./fitting.ts";
import { forbidProviderState } from "./provider-state.ts";

type Passing = Pick<Settings, "extras" | "providerOptions"> & { restricted?: boolean; thinks?: boolean };

type Context = Omit<Fitting, "request">;

const OPTIONS_PARAM = "koine.provider_options";

/** The body to send: the adapter's, then the operator's fields, the client's unknown fields, its options, and the pins. */
export function assembleBody(wire: WireRequest, request: Passing, context: Context): JsonObject {
  const { endpoint, adapter, warn } = context;
  let body = wire.body;
  const merge = (fields: JsonObject, param?: string) => {
    for (const path of overridden(fields, wire.pinned)) warn(param ?? path, `Koine sets ${path} itself.`);
    body = deepMerge(body, addingTools(fields, body, adapter.toolsPath ?? ["tools"]));
  };
  const admit = ({ fields, trusted, idle }: Passed, param?: string) => {
    const spelt = adapter.respell?.(fields) ?? fields;
    if (trusted || !request.restricted) return spelt;
    return harmless(spelt, idle ? { ...context, warn: () => {} } : context, param);
  };

  if (endpoint.extraBody) merge(admit({ fields: endpoint.extraBody, trusted: true }));
  for (const extra of request.extras) {
    if (request.restricted && !extra.trusted) forbidEach(extra.fields);
    merge(admit({ ...extra, fields: understood(extra, request, context) }));
  }
  for (const name of request.providerOptions ? new Set([endpoint.type, endpoint.provider]) : []) {
    const fields = request.providerOptions?.fields[name];
    if (fields === undefined) continue;
    if (!isObject(fields)) throw badRequest("A provider's options must be an object.", `${OPTIONS_PARAM}.${name}`);
    const trusted = request.providerOptions?.trusted;
    if (request.restricted && !trusted) forbidProviderState(fields, OPTIONS_PARAM);
    merge(admit({ fields, trusted }, OPTIONS_PARAM), OPTIONS_PARAM);
  }
  return pin(body, wire.pinned);
}

function forbidEach(fields: JsonObject): void {
  for (const [name, value] of Object.entries(fields)) forbidProviderState({ [name]: value }, name);
}

/** Those of the client's unknown fields that this endpoint may know. */
function understood(
  { format, fields, idle }: Settings["extras"][number],
  request: Passing,
  { endpoint, warn }: Context,
) {
  const { traits, model } = endpoint;
  const kept = Object.entries(fields).filter(([name]) => {
    // Chat refuses metadata unless it also stores the completion.
    const shared =
      endpoint.format.startsWith("openai-") &&
      COMMON_FIELDS.includes(name) &&
      !(name === "metadata" && endpoint.format === "openai-chat");
    const refused = traits.closed || (request.thinks && traits.refusedWhileThinking.includes(name));
    if ((format === endpoint.format || shared) && !refused) return true;
    if (!idle) warn(name, `${model} takes no ${name}.`);
    return false;
  });
  return Object.fromEntries(kept);
}

function harmless(fields: JsonObject, context: Context, param: string | undefined, prefix = ""): JsonObject {
  const { adapter, warn } = context;
  const allowed = adapter.harmless.fields;
  const refuse = (path: string) => {
    warn(param ?? path, `This key may not pass on ${path}.`);
    return [];
  };
  const entries = Object.entries(fields).flatMap(([name, value]): [string, unknown][] => {
    const path = prefix + name;
    if (allowed.includes(path)) return [[name, value]];
    if (path === (adapter.toolsPath?.join(".") ?? "tools") && Array.isArray(value)) {
      const isHosted = (tool: unknown) =>
        isObject(tool) && toolKinds(tool).every((kind) => adapter.harmless.tools?.test(kind));
      if (!value.every(isHosted)) refuse(path);
      return value.some(isHosted) ? [[name, value.filter(isHosted)]] : [];
    }
    const leadsOn = [...allowed, adapter.toolsPath?.join(".")].some((other) => other?.startsWith(`${path}.`));
    if (leadsOn && isObject(value)) return [[name, harmless(value, context, param, `${path}.`)]];
    return refuse(path);
  });
  return Object.fromEntries(entries);
}

/** A tool says what it is in its `type`, or (Gemini, Bedrock) by the names of its fields. */
function toolKinds(tool: JsonObject): string[] {
  return typeof tool.type === "string" ? [tool.type] : Object.keys(tool);
}

/** Passed-on tools add to the request's, where any other list would replace it. */
function addingTools(fields: JsonObject, body: JsonObject, [key = "", ...rest]: string[]): JsonObject {
  const [theirs, ours] = [fields[key], body[key]];
  if (Array.isArray(theirs) && Array.isArray(ours)) return { ...fields, [key]: [...ours, ...theirs] };
  return isObject(theirs) && isObject(ours) && rest.length
    ? { ...fields, [key]: addingTools(theirs, ours, rest) }
    : fields;
}

function overridden(fields: JsonObject, pinned: JsonObject): string[] {
  return Object.entries(pinned).flatMap(([key, value]) => {
    const theirs = fields[key];
    if (isObject(value) && isObject(theirs)) return overridden(theirs, value).map((path) => `${key}.${path}`);
    return theirs === undefined || theirs === value ? [] : [key];
  });
}

function pin(body: JsonObject, pinned: JsonObject): JsonObject {
  const result: JsonObject = extend(body, pinned);
  for (const key in pinned) {
    const value = pinned[key];
    const under = body[key];
    if (isObject(value) && isObject(under)) result[key] = pin(under, value);
  }
  return result;
}
