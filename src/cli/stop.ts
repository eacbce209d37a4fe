import type { Server, Socket } from "node:net";
import type { FastifyInstance } from "fastify";
import type { Gateway } from "../gateway/gateway.ts";

/** Under `npm start`, one Ctrl-C arrives twice: from the terminal and from npm. */
const ECHO_MS = 500;

/** SIGTERM and Ctrl-C drain, store what is owed, and exit. A second Ctrl-C skips only the waiting. */
export function stopOnSignals(gateway: Gateway, app: FastifyInstance): void {
  const sockets = openSockets(app.server);
  let stoppingSince = Infinity;
  async function stop(): Promise<void> {
    if (gateway.draining) return;
    stoppingSince = performance.now();
    gateway.log.info({ in_flight: gateway.inFlight }, "draining");
    await gateway.drain(() => [...sockets].some((socket) => socket.writableLength > 0));
    await app.close();
    await gateway.close();
    gateway.log.info("stopped");
    process.exit(0);
  }
  process.on("SIGTERM", stop);
  process.on("SIGINT", () => (performance.now() - stoppingSince > ECHO_MS ? gateway.cutDrainShort() : stop()));
}

function openSockets(server: Server): Set<Socket> {
  const sockets = new Set<Socket>();
  server.on("connection", (socket) => {
    sockets.add(socket);
    socket.once("close", () => sockets.delete(socket));
  });
  return sockets;
}
