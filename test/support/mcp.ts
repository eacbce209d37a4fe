import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createMcpHandler, McpServer, WebStandardStreamableHTTPServerTransport } from "@modelcontextprotocol/server";
import { z } from "zod";
import { serve } from "./http.ts";

const said = (text) => ({ type: "text", text });

function build(calls) {
  const server = new McpServer({ name: "library", version: "1.0.0" });
  const register = (name, shape, answer) =>
    server.registerTool(name, { description: `The tool ${name}`, inputSchema: z.object(shape) }, (args, { mcpReq }) => {
      calls.push({ name, args, meta: mcpReq._meta });
      return answer(args);
    });
  register("search", { query: z.string() }, ({ query }) => ({ content: [said(`Found ${query}`)] }));
  register("fail", {}, () => ({ content: [said("The shelf is empty.")], isError: true }));
  register("hang", {}, () => new Promise(() => {}));
  register("cover.get", {}, () => ({
    content: [said("A cover:"), { type: "image", data: "AAAA", mimeType: "image/png" }],
  }));
  return server;
}

/** Sessions, as the protocol had them in 2025: an id that the server does not know is a 404. */
function withSessions(calls, sessions) {
  return async (request) => {
    const id = request.headers.get("mcp-session-id");
    if (id) return sessions.get(id)?.handleRequest(request) ?? new Response("No such session.", { status: 404 });
    const transport = new WebStandardStreamableHTTPServerTransport({
      sessionIdGenerator: randomUUID,
      onsessioninitialized: (newId) => sessions.set(newId, transport),
    });
    await build(calls).connect(transport);
    return transport.handleRequest(request);
  };
}

/** The official server on loopback: with "sessions", or "stateless" and speaking only the newest protocol. */
export async function startMcp(kind) {
  const calls = [];
  const sessions = new Map();
  const handle =
    kind === "sessions"
      ? withSessions(calls, sessions)
      : createMcpHandler(() => build(calls), { legacy: "reject" }).fetch;
  const { url, server, close } = await serve(async ({ method, headers, text }, response) => {
    if (headers.authorization !== "Bearer the-mcp-token") return response.writeHead(401).end();
    const answer = await handle(new Request(url, { method, headers, body: text || undefined }));
    response.writeHead(answer.status, Object.fromEntries(answer.headers)).flushHeaders();
    await pipeline(answer.body ? Readable.fromWeb(answer.body) : [], response).catch(() => {});
  });
  return {
    config: { url, headers: { authorization: "Bearer the-mcp-token" } },
    calls,
    forgetSessions: () => sessions.clear(),
    stop: () => close().then(() => sessions.clear()),
    start: () => once(server.listen(Number(new URL(url).port), "127.0.0.1"), "listening"),
  };
}
