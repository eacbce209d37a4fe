import { once } from "node:events";
import { createServer } from "node:http";
import { atEnd } from "./koine.ts";

/** A loopback server for the length of the test file. `handle` gets each request with its body read. */
export async function serve(handle) {
  const server = createServer({ keepAliveTimeout: 120_000 }, async (incoming, response) => {
    const text = await incoming.toArray().then(
      (pieces) => Buffer.concat(pieces).toString(),
      () => undefined,
    );
    if (text === undefined) return;
    const request = {
      path: incoming.url,
      method: incoming.method,
      headers: incoming.headers,
      text,
      body: undefined,
      aborted: false,
    };
    if (text.startsWith("{")) request.body = JSON.parse(text);
    response.on("close", () => {
      request.aborted = !response.writableEnded;
    });
    await handle(request, response);
  });
  await once(server.listen({ port: 0, host: "127.0.0.1", backlog: 4096 }), "listening");
  const close = () => new Promise((done) => server.close(done).closeAllConnections());
  atEnd(close);
  return { url: `http://127.0.0.1:${server.address().port}`, server, close };
}

/** A loopback port on which nothing listens. */
export async function freePort() {
  const { server, close } = await serve(() => {});
  const { port } = server.address();
  await close();
  return port;
}

/** A promise that the test resolves when it chooses, so that it need not sleep. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { opened, open };
}
