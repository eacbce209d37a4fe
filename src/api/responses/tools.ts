import type { z } from "zod";
import { type HostedTool, qualify, type Settings, type Tool } from "../../../providers/canonical/request.ts";
import { cacheMarkOf, checkUniqueNames, extraOf, fieldsOf, locationOf } from "../common.ts";
import { validate } from "../validate.ts";
import { namespaceTool, ownTool, type ResponsesBody, searchTool, type WireTool } from "./schema.ts";

const FORMAT = "openai-responses";
const KNOWN_IN_TOOL = fieldsOf(ownTool);

type Offer = Pick<Settings, "tools" | "hostedTools" | "toolChoice" | "allowedTools" | "extras">;

export type Toolset = Pick<Settings, "tools" | "hostedTools">;

/** `inInput` are the tools that items of the conversation brought. Of two with one name, the later counts. */
export function readTools(body: ResponsesBody, inInput: Toolset[]): Offer {
  const own = readToolset(body.tools ?? [], []);
  checkUniqueNames(own.tools);
  const sets = [own, ...inInput];
  const tools = new Map(sets.flatMap((set) => set.tools).map((tool) => [tool.name, tool]));
  const hostedTools = sets.flatMap((set) => set.hostedTools);
  return choose({ tools: [...tools.values()], hostedTools, extras: [] }, body.tool_choice);
}

export function readToolset(wires: WireTool[], holder: PropertyKey[]): Toolset {
  const tools: Tool[] = [];
  const hostedTools: HostedTool[] = [];
  for (const [index, wire] of wires.entries()) {
    const at = [...holder, "tools", index];
    if (wire.type === "function" || wire.type === "custom") tools.push(readTool(validate(ownTool, wire, at)));
    else if (wire.type === "namespace") {
      const { name, description, tools: members } = validate(namespaceTool, wire, at);
      for (const member of members) tools.push(readTool(member, { name, description: description ?? undefined }));
    } else hostedTools.push(readHostedTool(wire, at));
  }
  return { tools, hostedTools };
}

function readTool(wire: z.infer<typeof ownTool>, namespace?: Tool["namespace"]): Tool {
  return {
    name: qualify(namespace?.name, wire.name),
    namespace,
    description: wire.description ?? undefined,
    schema: wire.parameters ?? undefined,
    strict: wire.strict ?? undefined,
    freeform: wire.type === "custom" ? { format: wire.format ?? undefined } : undefined,
    cache: cacheMarkOf(wire.cache_control),
    extra: extraOf(wire, KNOWN_IN_TOOL, FORMAT),
  };
}

function readHostedTool(fields: WireTool, at: PropertyKey[]): HostedTool {
  const tool = { param: `tools.${fields.type}`, original: { format: FORMAT, fields } } as const;
  if (!fields.type.startsWith("web_search"))
    return { ...tool, kind: fields.type === "code_interpreter" ? fields.type : "other" };
  const { external_web_access, search_context_size, user_location, filters } = validate(searchTool, fields, at);
  return {
    ...tool,
    // Only OpenAI can search without going to the web. Anywhere else that would become a live search.
    kind: external_web_access === false ? "other" : "web_search",
    contextSize: search_context_size ?? undefined,
    location: locationOf(user_location),
    allowedDomains: filters?.allowed_domains ?? undefined,
  };
}

function choose(offer: Offer, choice: ResponsesBody["tool_choice"]): Offer {
  if (!choice || typeof choice === "string") return { ...offer, toolChoice: choice ?? undefined };
  const nameOf = ({ namespace, name }: { namespace?: string | null; name?: string | null }) =>
    qualify(namespace, name ?? "");
  if (choice.type === "function" || choice.type === "custom") return { ...offer, toolChoice: { name: nameOf(choice) } };
  if (choice.type !== "allowed_tools")
    return { ...offer, extras: [{ format: FORMAT, fields: { tool_choice: choice } }] };
  const allowed = choice.tools ?? [];
  return {
    tools: offer.tools.filter(({ name, namespace }) =>
      allowed.some((one) => nameOf(one) === (one.type === "namespace" ? namespace?.name : name)),
    ),
    hostedTools: offer.hostedTools.filter(({ original }) => allowed.some(({ type }) => type === original.fields.type)),
    toolChoice: choice.mode,
    allowedTools: new Set(allowed.map(nameOf)),
    extras: [],
  };
}
