// Has the real Codex CLI edit a file through Koine, against a scripted Anthropic mock on loopback.
// Codex is 400 MB, so it is installed on first use into the user's cache folder and is no dependency of the project.
import assert from "node:assert/strict";
import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { homedir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { json } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const CODEX_VERSION = "0.177";
const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "koine", `codex-${CODEX_VERSION}`);
const CODEX = join(CACHE, "node_modules/@openai/codex/bin/codex.js");
const KOINE = fileURLToPath(new URL("../dist/bin/koine.js", import.meta.url));
const KEY = "key-for-the-codex-check";
const SIGNATURE = "signature-of-the-first-turn";
const PATCH = "*** Begin Patch\n*** Update File: greeting.txt\n@@\n-Hello, wrold.\n+Hello, world.\n*** End Patch\n";
const LAST_WORDS = "I fixed the typo.";

/** Codex picks its tools by the model's name. For each alias: how the model is to edit the file. */
const EDITS = {
  // A name that Codex does not know gets plain functions.
  claude: { name: "exec_command", input: { cmd: `apply_patch <<'PATCH'\n${PATCH}PATCH` } },
  // A custom tool.
  "gpt-5.5": { name: "apply_patch", input: { input: PATCH } },
  // A custom tool in a namespace, offered in an input item.
  "gpt-6-sol": { name: "exec", input: { input: `await tools.apply_patch(${JSON.stringify(PATCH)});` } },
};

/** Everything that would make Codex call a host other than Koine. */
const CALLING_FEATURES = [
  ...["apps", "plugins", "remote_plugin", "plugin_sharing", "tool_suggest", "skill_mcp_dependency_install"],
  ...["daemon_auto_start", "daemon_updates", "in_app_updates", "workspace_dependencies", "system_proxy_fallback"],
  ...["api_key_model_discovery", "api_key_cyber_access_programs", "model_catalog_lookup"],
];

const codexConfig = (url, model) => `
model = "${model}"
model_provider = "koine"
check_for_update_on_startup = false
analytics = { enabled = false }
feedback = { enabled = false }
otel = { exporter = "none", trace_exporter = "none", metrics_exporter = "none" }
features = { ${CALLING_FEATURES.map((name) => `${name} = false`).join(", ")} }

[model_providers.koine]
name = "Koine"
base_url = "${url}/v1"
env_key = "KOINE_API_KEY"
wire_api = "responses"
`;

function installCodex() {
  if (existsSync(CODEX)) return;
  console.log(`Installing @openai/codex ${CODEX_VERSION} into ${CACHE}`);
  const args = ["install", "--prefix", CACHE, "--no-audit", "--no-fund", `@openai/codex@${CODEX_VERSION}`];
  execFileSync("npm", args, { stdio: "inherit" });
}

const blocksOf = ({ messages }) => messages.flatMap(({ content }) => content);

/** The model's turn: its content blocks, each with its deltas. It thinks and patches, and then reports. */
function turnFor(request, edit) {
  if (blocksOf(request).some(({ type }) => type === "tool_result"))
    return [
      [
        { type: "text", text: "" },
        { type: "text_delta", text: LAST_WORDS },
      ],
    ];
  const { name } = request.tools.find((tool) => new RegExp(`(^|_)${edit.name}(_|$)`).test(tool.name));
  return [
    [
      { type: "thinking", thinking: "", signature: "" },
      { type: "thinking_delta", thinking: "Two letters are swapped." },
      { type: "signature_delta", signature: SIGNATURE },
    ],
    [
      { type: "tool_use", id: "toolu_1", name, input: {} },
      { type: "input_json_delta", partial_json: JSON.stringify(edit.input) },
    ],
  ];
}

async function startAnthropic() {
  const mock = { requests: [], edit: undefined };
  const server = createServer(async (incoming, response) => {
    const request = await json(incoming);
    mock.requests.push(request);
    const send = (type, fields) => response.write(`event: ${type}\ndata: ${JSON.stringify({ type, ...fields })}\n\n`);
    const usage = { input_tokens: 100, output_tokens: 20 };
    const turn = turnFor(request, mock.edit);
    response.writeHead(200, { "content-type": "text/event-stream" });
    send("message_start", { message: { model: request.model, content: [], usage } });
    for (const [index, [content_block, ...deltas]] of turn.entries()) {
      send("content_block_start", { index, content_block });
      for (const delta of deltas) send("content_block_delta", { index, delta });
      send("content_block_stop", { index });
    }
    send("message_delta", { delta: { stop_reason: turn.at(-1)[0].name ? "tool_use" : "end_turn" }, usage });
    send("message_stop");
    response.end();
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return Object.assign(mock, { url: `http://127.0.0.1:${server.address().port}` });
}

async function startKoine(folder, anthropicUrl) {
  const alias = { targets: ["anthropic:claude-sonnet-4-6"], defaults: { reasoning_effort: "medium" } };
  const config = {
    providers: { anthropic: { base_url: `${anthropicUrl}/v1`, api_key: "key-of-the-mock" } },
    models: Object.fromEntries(Object.keys(EDITS).map((name) => [name, alias])),
    store: "memory",
  };
  writeFileSync(join(folder, "koine.yaml"), JSON.stringify(config));
  const options = { cwd: folder, env: { KOINE_API_KEY: KEY }, stdio: ["ignore", "pipe", "inherit"] };
  const child = spawn(process.execPath, [KOINE, "serve", "--port", "0"], options);
  process.on("exit", () => child.kill());
  for await (const line of createInterface(child.stdout)) {
    const { url } = JSON.parse(line);
    if (url) return { url, child };
  }
  throw new Error("Koine did not start. Has it been built, with npm run build?");
}

async function check(model, folder, koine, anthropic) {
  const [home, project] = [join(folder, model, "home"), join(folder, model, "project")];
  for (const path of [home, project]) mkdirSync(path, { recursive: true });
  writeFileSync(join(home, "config.toml"), codexConfig(koine.url, model));
  writeFileSync(join(project, "greeting.txt"), "Hello, wrold.\n");
  const { requests } = Object.assign(anthropic, { requests: [], edit: EDITS[model] });

  const args = ["exec", "--strict-config", "--skip-git-repo-check", "--sandbox", "workspace-write", "Fix the typo."];
  const env = { PATH: process.env.PATH, HOME: home, CODEX_HOME: home, KOINE_API_KEY: KEY };
  const running = promisify(execFile)(process.execPath, [CODEX, ...args], { cwd: project, env, timeout: 90_000 });
  running.child.stdin.end();
  const { stdout, stderr } = await running;

  assert.equal(readFileSync(join(project, "greeting.txt"), "utf8"), "Hello, world.\n", `No edit:\n${stderr}`);
  assert.equal(stdout.trim(), LAST_WORDS);
  assert.equal(requests.length, 2);
  const block = (wanted) => blocksOf(requests[1]).find(({ type }) => type === wanted);
  assert.equal(block("thinking")?.signature, SIGNATURE);
  console.log(`ok: as "${model}", Codex edited the file with ${block("tool_use").name}, and the signature came back`);
}

installCodex();
// Codex makes no helper commands in a home under the system's temporary folder.
const folder = mkdtempSync(join(CACHE, "run-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
const anthropic = await startAnthropic();
const koine = await startKoine(folder, anthropic.url);
for (const model of Object.keys(EDITS)) await check(model, folder, koine, anthropic);
koine.child.kill();
await once(koine.child, "exit");
