import {
  type CallToolResult,
  Client,
  type FetchLike,
  SdkHttpError,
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

interface Connection {
  client: Promise<Client>;
  /** The requests on it that have not ended. */
  busy: number;
}

/** One MCP server over streamable HTTP. After any fault of the connection, the next use connects anew. */
export class McpSession {
  readonly #name: string;
  readonly #config: McpConfig;
  readonly #dispatcher: Dispatcher;
  #connection: Connection | undefined;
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

  /** Requests under way may finish. */
  async close(): Promise<void> {
    const connection = this.#connection;
    this.#connection = this.#tools = undefined;
    if (connection) await this.#closeIfUnused(connection);
  }

  async #closeIfUnused(connection: Connection): Promise<void> {
    if (connection.busy || connection === this.#connection) return;
    await connection.client.then((client) => client.close()).catch(() => {});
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
    const client = new Client({ name: "koine", version: VERSION }, { versionNegotiation: { mode: "auto" } });
    await client.connect(transport, this.#patience);
    return client;
  }

  /** A server that has restarted turns the old session away before it does anything, so that one failure is safe to repeat. */
  async #use<T>(work: (client: Client) => Promise<T>, mayRepeat = true): Promise<T> {
    this.#connection ??= { client: this.#connect(), busy: 0 };
    const connection = this.#connection;
    let client: Client | undefined;
    connection.busy++;
    try {
      client = await connection.client;
      return await work(client);
    } catch (error) {
      const sessionLost = client && error instanceof SdkHttpError && [400, 404].includes(error.status);
      // fetch reports a network fault as a TypeError.
      const broken = !client || sessionLost || error instanceof TypeError;
      if (broken && this.#connection === connection) void this.close();
      if (sessionLost && mayRepeat) return this.#use(work, false);
      throw error instanceof SdkHttpError ? new Error(`its server answered HTTP ${error.status}`) : error;
    } finally {
      connection.busy--;
      void this.#closeIfUnused(connection);
    }
  }

  async #list(): Promise<ServerTool[]> {
    const { allow } = this.#config;
    const { tools } = await this.#use((client) => client.listTools(undefined, this.#patience));
    return Promise.all(tools.filter(({ name }) => allow?.includes(name) ?? true).map((tool) => this.#adapt(tool)));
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
