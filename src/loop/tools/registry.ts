import { badRequest, KoineError } from "../../../providers/canonical/errors.ts";
import { matches, mayCall } from "../../access/key.ts";
import type { LoadedConfig } from "../../config/load.ts";
import type { Config } from "../../config/schema.ts";
import type { Exchange } from "../../gateway/exchange.ts";
import { MCP_SEPARATOR, type ServerTool } from "./tool.ts";

type Scope = Pick<Exchange, "gateway" | "snapshot" | "key">;

const PARAM = "koine.tools";

/** The MCP server that a name stands for, or stands for a tool of. */
function serverOf(name: string, { mcp, tools }: Config): string | undefined {
  if (Object.hasOwn(tools, name)) return undefined;
  return Object.keys(mcp).find((server) => name === server || name.startsWith(server + MCP_SEPARATOR));
}

/** A server's name grants all of its tools. */
function isGranted(grants: string[], name: string, server: string | undefined): boolean {
  return grants.some((grant) => grant === server || matches(grant, name));
}

export function checkToolNames({ config, complain }: LoadedConfig): void {
  const check = (names: string[] | undefined, path: PropertyKey[], patterns: boolean) => {
    for (const [index, name] of (names ?? []).entries()) {
      const known = Object.hasOwn(config.tools, name) || serverOf(name, config) || (patterns && name.includes("*"));
      if (!known) complain([...path, index], `there is no tool or MCP server "${name}"`);
    }
  };
  for (const [name, { defaults }] of Object.entries(config.models)) {
    check(defaults?.options.tools, ["models", name, "defaults", "koine", "tools"], false);
  }
  for (const [index, key] of config.keys.entries()) check(key.tools, ["keys", index, "tools"], true);
  for (const name of Object.keys(config.mcp))
    if (Object.hasOwn(config.tools, name)) complain(["mcp", name], "is also the name of a tool");
}

/** The tools that a request names. `brought` are those that its alias brings, which the key needs no grant for. */
export async function offeredTools(scope: Scope, names: string[], brought: string[]): Promise<Map<string, ServerTool>> {
  const grants = [...(scope.key.tools ?? []), ...brought];
  const offered = new Map<string, ServerTool>();
  for (const name of names) {
    const server = serverOf(name, scope.snapshot.config);
    const grantsPart = name === server && grants.some((grant) => grant.startsWith(server + MCP_SEPARATOR));
    if (!isGranted(grants, name, server) && !grantsPart) {
      throw new KoineError("forbidden", `This key may not use the tool "${name}".`, {
        code: "tool_not_allowed",
        param: PARAM,
      });
    }
    const tools = (await toolsNamed(scope, name)).filter((tool) => isGranted(grants, tool.name, tool.server));
    if (!tools.length) throw badRequest(`There is no registered tool "${name}". GET /v1/tools lists them.`, PARAM);
    for (const tool of tools) offered.set(tool.name, tool);
  }
  return offered;
}

async function toolsNamed({ gateway, snapshot }: Scope, name: string): Promise<ServerTool[]> {
  const server = serverOf(name, snapshot.config) ?? "";
  const config = server && snapshot.config.mcp[server];
  const candidates = config ? await gateway.mcp.tools(server, config) : [...snapshot.tools.values()];
  return candidates.filter((tool) => tool.name === name || tool.server === name);
}

/** What a key may use, by its own grants or through an alias. A server that is down is named, and lists nothing. */
export async function listTools(scope: Scope): Promise<{ tools: ServerTool[]; unavailable: string[] }> {
  const { snapshot, key } = scope;
  const aliases = [...snapshot.routes.aliases.values()].filter(({ name }) => mayCall(key, name));
  const grants = [...(key.tools ?? []), ...aliases.flatMap(({ defaults }) => defaults?.options.tools ?? [])];
  const reachable = (server: string) =>
    grants.some((grant) => grant.includes("*") || serverOf(grant, snapshot.config) === server);
  const servers = Object.keys(snapshot.config.mcp).filter(reachable);
  const lists = await Promise.all(servers.map((server) => toolsNamed(scope, server).catch(() => undefined)));
  const all = [...snapshot.tools.values(), ...lists.flatMap((list) => list ?? [])];
  return {
    tools: all.filter(({ name, server }) => isGranted(grants, name, server)),
    unavailable: servers.filter((_, index) => !lists[index]),
  };
}
