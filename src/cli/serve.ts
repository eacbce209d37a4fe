import { statSync } from "node:fs";
import type { AddressInfo } from "node:net";
import { parseArgs } from "node:util";
import { setFlagsFromString } from "node:v8";
import { messageOf } from "../../providers/canonical/errors.ts";
import { validate } from "../api/validate.ts";
import { type Env, readEnv } from "../config/env.ts";
import { port as portSchema } from "../config/schema.ts";
import { watchConfig } from "../config/watch.ts";
import { Gateway } from "../gateway/gateway.ts";
import { loadSnapshot } from "../gateway/snapshot.ts";
import { isLoopback } from "../http/door.ts";
import { createServer } from "../http/server.ts";
import { openStore } from "../store/open.ts";
import { type Log, openLog } from "../telemetry/log.ts";
import type { Tracer } from "../telemetry/span.ts";
import { openConnections } from "../upstream/connections.ts";
import { banner } from "./banner.ts";
import { loadContext, TEXT } from "./context.ts";
import { stopOnSignals } from "./stop.ts";

const BACKLOG = 4096;

/** Wires the parts together, and serves until a signal says to stop. */
export async function serve(args: string[]): Promise<void> {
  const { values: flags } = parseArgs({ args, options: { config: TEXT, host: TEXT, port: TEXT } });
  const { env, file, snapshot } = await loadContext(flags.config);
  const { server, store: storeAddress, log: logging } = snapshot.config;
  const host = flags.host ?? (env.KOINE_HOST || server.host);
  const port = validate(portSchema, flags.port ?? (env.PORT || server.port), [flags.port ? "--port" : "PORT"]);

  // Few objects outlive their request, so waking other threads to help collect the young ones costs more than it saves.
  setFlagsFromString("--no-parallel-scavenge");

  const log = openLog(logging.level);
  const parts = {
    log,
    store: await openStore(storeAddress),
    dispatcher: openConnections(env),
    tracer: await tracerFor(env, log),
  };
  const gateway = new Gateway(snapshot, parts);
  await gateway.keyring.refresh();
  // While the store cannot be read it may hold keys, and until it can, nobody is let in.
  if (!isLoopback(host) && !server.allow_anonymous && !gateway.keyring.locked && !gateway.keyring.storeFault) {
    throw new Error(
      `Koine has no keys, so it will not listen on ${host}. Set KOINE_API_KEY, create a key, or set server.allow_anonymous.`,
    );
  }

  const app = createServer(gateway);
  const reload = reloader(gateway, file);
  if (file) watchConfig(file, reload);
  process.on("SIGHUP", reload);
  stopOnSignals(gateway, app);

  await app.listen({ host, port, backlog: BACKLOG }).catch((error) => {
    throw new Error(`Cannot listen on ${host}:${port}: ${messageOf(error)}`);
  });
  const url = `http://${host.includes(":") ? `[${host}]` : host}:${(app.server.address() as AddressInfo).port}`;
  if (process.stdout.isTTY) console.log(banner(url, gateway));
  else log.info({ url, providers: [...snapshot.providers.keys()], store: parts.store.kind }, "listening");
}

async function tracerFor(env: Env, log: Log): Promise<Tracer | undefined> {
  const wanted =
    env.OTEL_EXPORTER_OTLP_ENDPOINT || env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT || env.OTEL_TRACES_EXPORTER === "otlp";
  if (!wanted || env.OTEL_SDK_DISABLED?.toLowerCase() === "true" || env.OTEL_TRACES_EXPORTER === "none")
    return undefined;
  // The SDK reads the process's own environment, which does not have what came from .env.
  for (const name in env) if (name.startsWith("OTEL_")) process.env[name] = env[name];
  return (await import("../telemetry/tracing.ts")).startTracing(log);
}

/** Reloads run one after another, so that the last file read is the one in force. */
function reloader(gateway: Gateway, file: string | undefined): () => void {
  const fixed = ({ store, server }: Gateway["snapshot"]["config"]) =>
    String([store, server.host, server.port, server.max_body_mb]);
  const atStart = fixed(gateway.snapshot.config);
  const reload = async () => {
    if (gateway.draining) return;
    try {
      // A failed export or a slow copy leaves an empty file, which would pass as a config with nothing in it.
      if (file && !statSync(file).size) throw new Error(`${file} is empty`);
      gateway.adopt(await loadSnapshot(file, readEnv(process.env)));
      gateway.log.info("the config was reloaded");
      if (fixed(gateway.snapshot.config) !== atStart)
        gateway.log.warn("store, host, port and max_body_mb change only with a restart");
    } catch (error) {
      gateway.log.error(
        { faults: gateway.snapshot.redact(messageOf(error)).split("\n") },
        "the config was not reloaded; the old one stays",
      );
    }
  };
  let last = Promise.resolve();
  return () => {
    last = last.then(reload);
  };
}
