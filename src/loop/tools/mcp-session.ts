import {
  type CallToolResult,
  Client,
  type FetchLike,
  StreamableHTTPClientTransport,
  type Tool,
} from "@modelcontextprotocol/client";
import { type Dispatcher, fetch } from "undici";
import { stringifyExact } from "../../../providers/canonical/json.ts";
import type { McpConfig } from "../../config/schema.ts";
import type { Exchange } from "../../gateway/exchange.ts";
import { VERSION } from "../../runtime/version.ts";
import { compileSchema } from "../schema-check.ts";
import { traceHeaders } from "../signed-post.ts";
import { cutShort, type Invocation, MCP_SEPARATOR, type ServerTool, type ToolResult, tryTool } from "./tool.ts";

const LIST_LIFETIME_MS = 30_000;
const MAX_CONNECT_MS = 10_000;

/** One MCP server over streamable HTTP. After any fault of the connection, the next use connects anew. */
export class McpSession {
  readonly #name: string;
  readonly #config: McpConfig;
  readonly #dispatcher: Dispatcher;
  #client: Promise<Client> | undefined;
  #tools: Promise<ServerTool[]> | undefined;
  #listedAt = 0;

  constructor(name: string, config: McpConfig, dispatcher: Dispatcher) {
    this.#name = name;
    this.#config = config;
    this.#dispatcher = dispatcher;
  }

  tools(): Promise<ServerTool[]> {
    if (!this.#tools || Date.now() - this.#listedAt > LIST_LIFETIME_MS) {
      this.#listedAt = Date.now();
      this.#tools = this.#list().catch((error) => {
        this.#tools = undefined;
        throw error;
      });
    }
    return this.#tools;
  }

  async close(): Promise<void> {
    const closing = this.#client;
    this.#client = this.#tools = undefined;
    await closing?.then((client) => client.close()).catch(() => {});
  }

  get #patience() {
    return { timeout: Math.min(this.#config.timeout_ms, MAX_CONNECT_MS) };
  }

  async #connect(): Promise<Client> {
    const { url, headers } = this.#config;
    const pooled = (input: string, init?: object) =>
      fetch(input, { ...init, dispatcher: this.#dispatcher, redirect: "error" });
    const transport = new StreamableHTTPClientTransport(new URL(url), {
      fetch: pooled as unknown as FetchLike,
      requestInit: { headers },
    });
    const client = new Client({ name: "koine", version: VERSION });
    await client.connect(transport, this.#patience);
    return client;
  }

  /** A server that has restarted turns the old session away before it does anything, so that one failure is safe to repeat. */
  async #use<T>(work: (client: Client) => Promise<T>, mayRepeat = true): Promise<T> {
    this.#client ??= this.#connect();
    const connecting = this.#client;
    let connected = false;
    try {
      const client = await connecting;
      connected = true;
      return await work(client);
    } catch (error) {
      const status = (error as { data?: { status?: number } }).data?.status;
      const sessionLost = connected && (status === 400 || status === 404);
      // fetch reports a network fault as a TypeError.
      if ((!connected || sessionLost || error instanceof TypeError) && this.#client === connecting) void this.close();
      if (sessionLost && mayRepeat) return this.#use(work, false);
      throw error;
    }
  }

  async #list(): Promise<ServerTool[]> {
    const listed: Tool[] = [];
    let cursor: string | undefined;
    do {
      const page = await this.#use((client) => client.listTools(cursor ? { cursor } : undefined, this.#patience));
      listed.push(...page.tools);
      cursor = page.nextCursor === cursor ? undefined : page.nextCursor;
    } while (cursor);
    const { allow } = this.#config;
    return Promise.all(listed.filter(({ name }) => allow?.includes(name) ?? true).map((tool) => this.#adapt(tool)));
  }

  async #adapt({ name, description, inputSchema }: Tool): Promise<ServerTool> {
    return {
      name: this.#name + MCP_SEPARATOR + name,
      description,
      parameters: inputSchema,
      server: this.#name,
      concurrent: this.#config.concurrent,
      // The server checks its own arguments too, so a schema that does not compile here need not cost the tool.
      checkArguments: await compileSchema(inputSchema).catch(() => () => undefined),
      run: (invocation, exchange) =>
        tryTool(exchange, this.#config.timeout_ms, (inner) => this.#call(name, invocation, inner)),
    };
  }

  async #call(
    name: string,
    { arguments: args, context, run_id, key }: Invocation,
    exchange: Exchange,
  ): Promise<ToolResult> {
    const { timeout_ms, max_result_chars: limit } = this.#config;
    const params = {
      name,
      arguments: JSON.parse(stringifyExact(args)),
      _meta: { ...traceHeaders(exchange), koine: { context, run_id, key } },
    };
    const result = await this.#use((client) =>
      client.callTool(params, { signal: exchange.cancellation.signal, timeout: timeout_ms }),
    );
    const text = textOf(result);
    return { outcome: result.isError ? "error" : "ok", text: text.length > limit ? cutShort(text, limit) : text };
  }
}

function textOf({ content, structuredContent }: CallToolResult): string {
  if (!content.length && structuredContent) return JSON.stringify(structuredContent);
  const texts = content.map((block) => {
    if (block.type === "text") return block.text;
    if (block.type === "resource_link") return block.uri;
    return block.type === "resource" && "text" in block.resource
      ? block.resource.text
      : `[${block.type} content left out]`;
  });
  return texts.join("\n");
}
