import { badRequest } from "../canonical/errors.ts";
import { FREEFORM_SCHEMA, type HostedTool, isForced, type Tool } from "../canonical/request.ts";
import type { Fitting } from "./fitting.ts";
import { fitExtra } from "./parts.ts";
import { forbidProviderState } from "./provider-state.ts";
import { hasRootUnion, mergeRootUnion, narrow, withObjectRoot } from "./schema.ts";

const STRICTLY_NO_ARGUMENTS = { type: "object", properties: {}, required: [], additionalProperties: false };

export function fitTools(fitting: Fitting): void {
  const { request, endpoint } = fitting;
  const { toolChoice } = request;
  if (typeof toolChoice === "object" && !request.tools.some(({ name }) => name === toolChoice.name)) {
    throw badRequest(`tool_choice names "${toolChoice.name}", which is not among the tools.`, "tool_choice");
  }
  request.tools = request.tools.map((tool) => fitTool(tool, fitting));
  const { maxStrictTools = Infinity } = endpoint.traits;
  for (const tool of request.tools.filter(({ strict }) => strict).slice(maxStrictTools)) tool.strict = undefined;
}

function fitTool(original: Tool, fitting: Fitting): Tool {
  const { traits } = fitting.endpoint;
  const tool = { ...original };
  if (tool.freeform && !traits.freeformTools) Object.assign(tool, asFunction(tool));
  if (tool.namespace && !traits.toolNamespaces) {
    tool.description = paragraphs(tool.namespace.description, tool.description);
    tool.namespace = undefined;
  }
  tool.extra &&= fitExtra(tool.extra, "tools", fitting);
  if (!traits.strictTools) tool.strict = undefined;
  if (!tool.schema) return tool.strict ? { ...tool, schema: STRICTLY_NO_ARGUMENTS } : tool;

  tool.schema = withObjectRoot(tool.schema) ?? { ...tool.schema, type: "object" };
  if (traits.schemas === "full") return tool;
  if (hasRootUnion(tool.schema)) {
    if (tool.schema.anyOf || tool.schema.oneOf) {
      fitting.warn("tools", `The alternatives at the root of "${tool.name}" are described to the model, not enforced.`);
    }
    tool.schema = mergeRootUnion(tool.schema);
  }
  if (!tool.strict) return tool;
  const schema = narrow(tool.schema);
  return schema ? { ...tool, schema } : { ...tool, strict: undefined };
}

function asFunction({ description, freeform }: Tool): Partial<Tool> {
  const { syntax, definition } = freeform?.format ?? {};
  const grammar = definition ? `The input must follow this ${syntax} grammar:\n${definition}` : undefined;
  return { description: paragraphs(description, grammar), schema: FREEFORM_SCHEMA, freeform: undefined };
}

function paragraphs(...texts: (string | undefined)[]): string {
  return texts.filter(Boolean).join("\n\n");
}

export function canForceTool({ request, endpoint }: Fitting): boolean {
  const { forcedTool } = endpoint.traits;
  return forcedTool === "always" || (forcedTool === "unless-thinking" && !request.thinks);
}

export function fitToolChoice(fitting: Fitting): void {
  const { request, endpoint, warn } = fitting;
  const { traits, model } = endpoint;
  const choice = request.toolChoice;
  if (choice === "none") request.hostedTools = [];
  if (choice === "none" && !traits.toolChoiceNone) request.tools = [];
  if (!request.tools.length) {
    const forcesHosted =
      choice === "required" && request.hostedTools.some((tool) => tool.original.format === endpoint.format);
    if (isForced(choice) && !forcesHosted) warn("tool_choice", "There is no function for the model to call.");
    request.toolChoice = forcesHosted ? choice : undefined;
    return;
  }
  if (!isForced(choice)) return;
  const forceable = canForceTool(fitting);
  if (typeof choice === "object" && !(forceable && traits.namedToolChoice)) {
    request.tools = request.tools.filter(({ name }) => name === choice.name);
    request.toolChoice = "required";
  }
  if (forceable) return;
  request.toolChoice = "auto";
  warn("tool_choice", `${model} cannot be forced to call a tool.`);
}

export function fitHostedTools(fitting: Fitting): void {
  const { request, warn } = fitting;
  request.hostedTools = request.hostedTools.filter((tool) => {
    const obstacle = obstacleTo(tool, fitting);
    if (obstacle) warn(tool.param, obstacle);
    return !obstacle;
  });
}

function obstacleTo(
  { kind, original, param }: HostedTool,
  { request, endpoint, adapter }: Fitting,
): string | undefined {
  const { traits, model, format } = endpoint;
  if (request.restricted) forbidProviderState(original.fields, param);
  if (kind === "other" ? original.format !== format : !traits.hostedTools.includes(kind))
    return `${model} has no such tool.`;
  if (request.tools.length && !traits.hostedWithFunctions) return `${model} cannot use this tool beside functions.`;
  if (request.restricted && kind === "other" && !adapter.harmless.tools?.test(String(original.fields.type))) {
    return "This key may not use this tool.";
  }
  return undefined;
}
