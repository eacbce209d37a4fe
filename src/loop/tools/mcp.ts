import type { Dispatcher } from "undici";
import { KoineError } from "../../../providers/canonical/errors.ts";
import type { McpConfig } from "../../config/schema.ts";
import type { McpSession } from "./mcp-session.ts";
import { causeOf, ERROR_SNIPPET_CHARS, type ServerTool } from "./tool.ts";

/** A session for each MCP server, opened when a request first needs it. Sessions outlive reloads that do not change them. */
export class McpServers {
  readonly #dispatcher: Dispatcher;
  readonly #sessions = new Map<string, { identity: string; session: McpSession }>();

  constructor(dispatcher: Dispatcher) {
    this.#dispatcher = dispatcher;
  }

  async tools(name: string, config: McpConfig): Promise<ServerTool[]> {
    const { McpSession } = await import("./mcp-session.ts");
    const identity = JSON.stringify(config);
    let entry = this.#sessions.get(name);
    if (entry?.identity !== identity) {
      void entry?.session.close();
      entry = { identity, session: new McpSession(name, config, this.#dispatcher) };
      this.#sessions.set(name, entry);
    }
    try {
      return await entry.session.tools();
    } catch (error) {
      const details = { code: "mcp_unavailable", logged: causeOf(error).slice(0, ERROR_SNIPPET_CHARS) };
      throw new KoineError("failed", `The MCP server "${name}" cannot be reached.`, details);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#sessions.values()].map(({ session }) => session.close()));
  }
}
