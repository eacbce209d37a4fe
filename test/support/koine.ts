import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import OpenAI from "openai";
import { afterAll } from "vitest";

export const BIN = fileURLToPath(new URL("../../dist/bin/koine.js", import.meta.url));

const cleanups = [];
afterAll(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

/** Runs when the test file is over, whatever became of its tests. */
export function atEnd(cleanup) {
  cleanups.push(cleanup);
}

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), "koine-test-"));
  atEnd(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The child gets none of this machine's variables, so no real key or proxy can reach it. */
function launch(args, folder, env) {
  const child = spawn(process.execPath, [BIN, ...args], {
    cwd: folder,
    env: { PATH: process.env.PATH, HOME: folder, ...env },
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  const exited = once(child, "close").then(([code, signal]) => code ?? signal);
  atEnd(() => child.kill("SIGKILL") && exited);
  return { child, output, exited };
}

/** Runs a command to its end. */
export async function runKoine(args, { folder = tempFolder(), env = {} } = {}) {
  const { output, exited } = launch(args, folder, env);
  return { code: await exited, ...output };
}

/** Starts the built `koine serve` on a free port. `config` is an object, YAML text, or undefined for no file. */
export async function startKoine(config, { folder = tempFolder(), env = {}, args = [], key = "unused" } = {}) {
  const writeConfig = (next) =>
    writeFileSync(join(folder, "koine.yaml"), typeof next === "string" ? next : JSON.stringify(next));
  if (config) writeConfig(config);
  const { child, output, exited } = launch(["serve", "--port", "0", ...args], folder, env);
  const url = await new Promise((resolve, reject) => {
    child.stdout.on("data", function look() {
      const found = /"url":"([^"]+)"/.exec(output.stdout)?.[1];
      if (found) child.stdout.off("data", look);
      if (found) resolve(found);
    });
    void exited.then((code) => reject(new Error(`Koine exited with ${code}: ${output.stderr}`)));
  });

  /** A plain HTTP call: a POST if there is a body. Pass `key: null` to send none. */
  async function call(
    path,
    { body, method = body === undefined ? "GET" : "POST", key: secret = key, headers = {}, signal } = {},
  ) {
    const answer = await fetch(url + path, {
      method,
      signal,
      headers: { ...(secret && { authorization: `Bearer ${secret}` }), ...headers },
      body: body === undefined || typeof body === "string" || body instanceof Uint8Array ? body : JSON.stringify(body),
    });
    const text = await answer.text();
    const isJson = answer.headers.get("content-type")?.startsWith("application/json") && text;
    return { status: answer.status, headers: answer.headers, text, json: isJson ? JSON.parse(text) : undefined };
  }

  const clientFor = (apiKey) => new OpenAI({ baseURL: `${url}/v1`, apiKey, maxRetries: 0 });
  return {
    url,
    folder,
    output,
    exited,
    writeConfig,
    call,
    clientFor,
    client: clientFor(key),
    signal: (name) => child.kill(name),
    /** The log so far, parsed. */
    logs: () =>
      output.stdout
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
    /** The sum of a metric's series that have these labels. */
    async metric(name, labels = {}) {
      const wanted = Object.entries(labels).map(([label, value]) => `${label}="${value}"`);
      const lines = (await call("/metrics")).text.split("\n").filter((line) => line.split(/[{ ]/)[0] === name);
      return lines
        .filter((line) => wanted.every((label) => line.includes(label)))
        .reduce((sum, line) => sum + Number(line.split(" ").at(-1)), 0);
    },
    stop: () => child.kill("SIGTERM") && exited,
  };
}

/** The parsed `data:` lines of an event stream's text. `[DONE]` stays a string. */
export function eventsOf(text) {
  const lines = text.split("\n").filter((line) => line.startsWith("data: "));
  return lines.map((line) => (line === "data: [DONE]" ? "[DONE]" : JSON.parse(line.slice("data: ".length))));
}
