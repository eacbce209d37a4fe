import { spawn } from "node:child_process";
import { once } from "node:events";
import { freePort } from "./http.ts";
import { atEnd, tempFolder } from "./koine.ts";

/** A real redis-server on a free port, which keeps its data over `kill` and `start`. */
export async function startRedis() {
  const port = await freePort();
  const args = [
    "--port",
    String(port),
    "--bind",
    "127.0.0.1",
    "--dir",
    tempFolder(),
    "--save",
    "",
    "--appendonly",
    "yes",
  ];
  let child;
  async function start() {
    child = spawn("redis-server", args);
    await new Promise((resolve, reject) => {
      child.stdout.on("data", (text) => String(text).includes("Ready to accept") && resolve());
      child.on("exit", (code) => reject(new Error(`redis-server exited with ${code}`)));
    });
  }
  const kill = () => child.kill("SIGKILL") && once(child, "exit");
  await start();
  atEnd(kill);
  return { url: `redis://127.0.0.1:${port}`, port, start, kill, signal: (name) => child.kill(name) };
}
