// Starts the processes that take part, and reads what they use from Linux's /proc.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { connect, createServer } from "node:net";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

async function accepts(port) {
  const socket = connect(port, "127.0.0.1");
  return once(socket, "connect")
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** `argsFor(port, folder)` gives the arguments. Output goes to a file, as a service's would. */
async function start(command, argsFor) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "koine-bench-"));
  const log = openSync(join(folder, "log"), "w");
  const child = spawn(command, argsFor(String(port), folder), {
    cwd: folder,
    env: { PATH: process.env.PATH },
    stdio: ["ignore", log, log, "ipc"],
  });
  const stop = () => {
    child.kill("SIGKILL");
    rmSync(folder, { recursive: true, force: true });
    process.off("exit", stop);
  };
  process.on("exit", stop);
  await once(child, "spawn");
  for (let tries = 0; !(await accepts(port)); tries++) {
    if (child.exitCode !== null || tries > 600)
      throw new Error(`${command} did not start: ${readFileSync(join(folder, "log"))}`);
    await sleep(50);
  }
  const proc = (name) => readFileSync(`/proc/${child.pid}/${name}`, "utf8");
  return {
    child,
    port,
    url: `http://127.0.0.1:${port}`,
    stop,
    /** Over all threads, since the garbage collector has its own. */
    cpuMicros: () =>
      readdirSync(`/proc/${child.pid}/task`).reduce(
        (sum, task) => sum + Number.parseInt(proc(`task/${task}/schedstat`), 10) / 1000,
        0,
      ),
    maxOpenFiles: () => Number(/Max open files\s+(\d+)/.exec(proc("limits"))[1]),
    peakMiB: () => Number(/VmHWM:\s+(\d+)/.exec(proc("status"))[1]) / 1024,
  };
}

export const startProvider = () => start(process.execPath, (port) => [here("provider.mjs"), port]);
export const startRedis = () =>
  start("redis-server", (port) => ["--port", port, "--bind", "127.0.0.1", "--appendonly", "yes"]);

// A contender's `address(provider, model, key)` says how to ask it for that provider's model.

export async function startBareProxy(provider) {
  const address = (name, model) => ({ model, path: name === "anthropic" ? "/v1/messages" : undefined });
  return {
    name: "bare proxy",
    address,
    ...(await start(process.execPath, (port) => [here("bare-proxy.mjs"), port, provider.url])),
  };
}

/** With keys, the request log, metrics, cost and the default store all on. */
export async function startKoine(provider, { config = {}, nodeFlags = [] } = {}) {
  const entry = { base_url: `${provider.url}/v1`, api_key: "provider-key" };
  const whole = {
    providers: { openai: entry, anthropic: entry },
    keys: [
      { name: "plain", key: "plain-key", tools: ["lookup"] },
      { name: "budgeted", key: "budgeted-key", budget: { usd: 1e6 } },
    ],
    tools: { lookup: { url: `${provider.url}/lookup`, secret: "whsec_YmVuY2htYXJr" } },
    metrics: { public: true },
    ...config,
  };
  const server = await start(process.execPath, (port, folder) => {
    writeFileSync(join(folder, "koine.yaml"), JSON.stringify(whole));
    return [...nodeFlags, here("../dist/bin/koine.js"), "serve", "--port", port];
  });
  const address = (name, model, key = "plain") => ({
    model: `${name}:${model}`,
    headers: { authorization: `Bearer ${key}-key` },
  });
  return { name: "Koine", address, ...server };
}

/** Installed on first use, outside the project. Its streams fail with newer versions of hono than these. */
export async function startPortkey(provider) {
  const folder = join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "koine-bench-portkey");
  const script = join(folder, "node_modules/@portkey-ai/gateway/build/start-server.js");
  if (!existsSync(script)) {
    const overrides = { hono: "4.9.7", "@hono/node-server": "1.13.5", "@hono/node-ws": "1.2.0" };
    mkdirSync(folder, { recursive: true });
    writeFileSync(
      join(folder, "package.json"),
      JSON.stringify({ dependencies: { "@portkey-ai/gateway": "1.15.2" }, overrides }),
    );
    execFileSync("npm", ["install", "--silent", "--ignore-scripts"], { cwd: folder, stdio: "inherit" });
  }
  const address = (name, model) => ({
    model,
    headers: {
      authorization: "Bearer provider-key",
      "x-portkey-provider": name,
      "x-portkey-custom-host": `${provider.url}/v1`,
    },
  });
  return {
    name: "Portkey",
    address,
    ...(await start(process.execPath, (port) => [script, `--port=${port}`, "--headless"])),
  };
}
