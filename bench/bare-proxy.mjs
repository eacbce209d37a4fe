// The least that a gateway on fastify and undici can do: parse the request, send it on, and pipe the answer back.
import Fastify from "fastify";
import { request } from "undici";

const [port, provider] = process.argv.slice(2);
const headers = { "content-type": "application/json" };

await Fastify()
  .post("/v1/*", async (incoming, reply) => {
    const outgoing = await request(provider + incoming.url, {
      method: "POST",
      headers,
      body: JSON.stringify(incoming.body),
    });
    return reply
      .status(outgoing.statusCode)
      .header("content-type", outgoing.headers["content-type"])
      .send(outgoing.body);
  })
  .listen({ host: "127.0.0.1", port: Number(port) });
