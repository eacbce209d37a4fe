// Receives Koine's tool calls, with nothing but Node.
import { createHmac, timingSafeEqual } from "node:crypto";
import { createServer } from "node:http";

const TOLERANCE_SECONDS = 300;
const MAX_BODY_BYTES = 8 * 2 ** 20;

/** Checks a Standard Webhooks signature. The timestamp is signed too, so an old call cannot be played again. */
function isSigned(headers, body, secret) {
  const { "webhook-id": id, "webhook-timestamp": timestamp, "webhook-signature": signatures = "" } = headers;
  const key = Buffer.from(secret.replace(/^whsec_/, ""), "base64");
  const expected = Buffer.from(`v1,${createHmac("sha256", key).update(`${id}.${timestamp}.${body}`).digest("base64")}`);
  const matches = (given) => given.length === expected.length && timingSafeEqual(given, expected);
  const isRecent = Math.abs(Date.now() / 1000 - Number(timestamp)) <= TOLERANCE_SECONDS;
  return isRecent && signatures.split(" ").some((signature) => matches(Buffer.from(signature)));
}

async function readBody(request) {
  const pieces = [];
  let size = 0;
  for await (const piece of request) {
    size += piece.length;
    if (size > MAX_BODY_BYTES) throw new Error("The body is too large.");
    pieces.push(piece);
  }
  return Buffer.concat(pieces).toString();
}

/** Each tool gets the call's arguments, and a signal that fires if Koine hangs up. What it throws, the model reads. */
export function serveTools({ port, secret }, tools) {
  const server = createServer(async (request, response) => {
    const hungUp = new AbortController();
    response.on("close", () => response.writableEnded || hungUp.abort());
    try {
      const body = await readBody(request);
      if (!isSigned(request.headers, body, secret)) return response.writeHead(401).end("The signature is wrong.");
      const call = JSON.parse(body);
      if (!Object.hasOwn(tools, call.name)) return response.writeHead(404).end(`There is no tool ${call.name} here.`);
      const result = await tools[call.name](call.arguments, hungUp.signal);
      response.end(typeof result === "string" ? result : JSON.stringify(result));
    } catch (error) {
      response.writeHead(400).end(error.message);
    }
  });
  server.listen(Number(port), "127.0.0.1", () => {
    console.log(`Serving ${Object.keys(tools).join(", ")} at http://127.0.0.1:${server.address().port}`);
  });
}
