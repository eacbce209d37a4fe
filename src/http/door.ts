import type { IncomingMessage } from "node:http";
import { KoineError } from "../../providers/canonical/errors.ts";
import { ANONYMOUS, type ClientKey, LOCAL_USER } from "../access/key.ts";
import { sha256 } from "../runtime/ids.ts";
import { type Access, clientLeft, type Visit } from "./visit.ts";

export function isLoopback(host: string): boolean {
  return /^(localhost|(::ffff:)?127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

/** Decides who is calling and whether they may. It is a promise only if the store must be asked. */
export function admit(request: IncomingMessage, access: Access, visit: Visit): ClientKey | Promise<ClientKey> {
  const { gateway, snapshot } = visit;
  const { metrics } = snapshot.config;
  const secret = secretOf(request);
  if (access === "open" || (access === "page" && gateway.keyring.locked)) return ANONYMOUS;
  if (access === "page") return keyless(request, access, visit);
  if (access === "metrics" && (metrics.public || (secret && metrics.token && sha256(secret) === sha256(metrics.token))))
    return ANONYMOUS;

  const decide = (key: ClientKey | undefined) => {
    if (!key) return keyless(request, access, visit);
    if (access === "client" || key.admin) return key;
    throw new KoineError("forbidden", "This takes an admin key.", { code: "admin_required" });
  };
  const key = gateway.keyring.identify(secret, snapshot.keys);
  if (!(key instanceof Promise)) return decide(key);
  return key.then((found) => {
    // The body of a client that left during the wait would never arrive, and its request would never end.
    if (request.destroyed) throw clientLeft();
    return decide(found);
  });
}

function secretOf({ headers }: IncomingMessage): string | undefined {
  const bearer = /^bearer\s+(.+)$/i.exec(headers.authorization ?? "")?.[1];
  return bearer ?? (headers["api-key"] ?? headers["x-api-key"])?.toString();
}

function keyless(request: IncomingMessage, access: Access, { snapshot }: Visit): ClientKey {
  const { allow_anonymous, cors_origins } = snapshot.config.server;
  if (allow_anonymous) {
    if (access !== "admin") return ANONYMOUS;
    throw new KoineError(
      "forbidden",
      "With allow_anonymous, the admin routes are closed until there is an admin key.",
      { code: "admin_required" },
    );
  }
  const foreign = foreignSign(request, cors_origins);
  if (!foreign) return LOCAL_USER;
  const message = `Koine has no keys, so it serves only its own machine, and this request ${foreign}. Add a key, or set server.allow_anonymous.`;
  throw new KoineError("forbidden", message, { code: "local_only" });
}

/** A web page, a rebound DNS name and a proxy on this host all reach loopback on behalf of someone else. */
function foreignSign({ headers, socket }: IncomingMessage, allowedOrigins: string[]): string | undefined {
  const { host = "", origin } = headers;
  if (!isLoopback(socket.remoteAddress ?? "")) return "comes from another";
  if (!isLoopback(host.replace(/:\d+$/, ""))) return "names a foreign Host";
  if (origin !== undefined && origin !== `http://${host}` && !allowedOrigins.includes(origin))
    return "has a foreign Origin";
  return Object.keys(headers).some((name) => name === "forwarded" || name.startsWith("x-forwarded-"))
    ? "came through a proxy"
    : undefined;
}
