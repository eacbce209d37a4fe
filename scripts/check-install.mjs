// Installs Koine as its users do, from a tarball and from a git URL, and checks that each copy serves.
// It works on a clone of the last commit in a temporary folder, and needs the npm registry.
// Usage: node scripts/check-install.mjs
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath, pathToFileURL } from "node:url";

const REPOSITORY = fileURLToPath(new URL("..", import.meta.url));
const PATIENCE_MS = 60_000;
const INSTALL_FLAGS = ["--engine-strict", "--prefer-offline", "--no-audit", "--no-fund", "--loglevel=error"];
const SHIPPED = ["config/koine.schema.json", "docs/deployment.md", "dist/src/index.d.ts"];
const PAGES = ["/openapi.json", "/console", "/console/app.js"];

function run(cwd, program, ...args) {
  execFileSync(program, args, { cwd, stdio: ["ignore", "inherit", "inherit"] });
}

function pack(clone, into) {
  run(clone, "npm", "ci", ...INSTALL_FLAGS, "--ignore-scripts");
  run(clone, "npm", "pack", "--loglevel=error", "--pack-destination", into);
  return join(
    into,
    readdirSync(into).find((name) => name.endsWith(".tgz")),
  );
}

function install(source, folder) {
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "private": true }\n');
  run(folder, "npm", "install", ...INSTALL_FLAGS, source);
  for (const file of SHIPPED)
    assert(existsSync(join(folder, "node_modules/koine-gateway", file)), `${file} is missing`);
}

/** The process gets none of the caller's variables, so no real provider key reaches it. */
async function checkServes(folder) {
  const koine = spawn(join(folder, "node_modules/.bin/koine"), ["serve", "--port", "0"], {
    cwd: folder,
    env: { PATH: process.env.PATH },
    stdio: ["ignore", "pipe", "inherit"],
    timeout: PATIENCE_MS,
  });
  const exited = once(koine, "exit");
  try {
    const [firstLine] = await Promise.race([
      once(createInterface(koine.stdout), "line"),
      exited.then(([code]) => assert.fail(`koine serve exited with ${code}`)),
    ]);
    await checkAnswers(JSON.parse(firstLine).url);
  } finally {
    koine.kill("SIGTERM");
  }
  assert.deepEqual(await exited, [0, null]);
}

async function checkAnswers(url) {
  const body = JSON.stringify({ model: "fake:echo", messages: [{ role: "user", content: "Installed." }] });
  const answer = await (await fetch(`${url}/v1/chat/completions`, { method: "POST", body })).json();
  assert.equal(answer.choices?.[0].message.content, "Installed.", JSON.stringify(answer));
  for (const page of PAGES) assert.equal((await fetch(url + page)).status, 200, `${page} is not served`);
}

const scratch = mkdtempSync(join(tmpdir(), "koine-install-"));
try {
  const clone = join(scratch, "clone");
  run(scratch, "git", "clone", "--quiet", REPOSITORY, clone);
  const sources = { tarball: pack(clone, scratch), git: `git+${pathToFileURL(clone)}` };
  for (const [name, source] of Object.entries(sources)) {
    const folder = join(scratch, name);
    install(source, folder);
    await checkServes(folder);
    console.log(`Installed from ${name}, Koine serves.`);
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
