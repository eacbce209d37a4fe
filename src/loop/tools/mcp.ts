import type { Dispatcher } from "undici";
import { KoineError } from "../../../providers/canonical/errors.ts";
import type { McpConfig } from "../../config/schema.ts";
import type { McpSession } from "./mcp-session.ts";
import type { ServerTool } from "./tool.ts";

/** A session for each MCP server, opened when a request first needs it. Sessions outlive reloads that do not change them. */
export class McpServers {
  readonly #dispatcher: Dispatcher;
  readonly #sessions = new Map<string, McpSession>();

  constructor(dispatcher: Dispatcher) {
    this.#dispatcher = dispatcher;
  }

  async tools(name: string, config: McpConfig): Promise<ServerTool[]> {
    const { McpSession } = await import("./mcp-session.ts");
    const identity = JSON.stringify([name, config]);
    const session = this.#sessions.get(identity) ?? new McpSession(name, config, this.#dispatcher);
    this.#sessions.set(identity, session);
    try {
      return await session.tools();
    } catch (error) {
      const { name: type, cause } = error as Error & { cause?: { code?: string } };
      throw new KoineError("failed", `The MCP server "${name}" cannot be reached.`, {
        code: "mcp_unavailable",
        logged: cause?.code ?? type,
      });
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#sessions.values()].map((session) => session.close()));
  }
}
