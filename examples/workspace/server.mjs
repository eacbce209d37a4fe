// File and memory tools for one folder: `node examples/workspace/server.mjs FOLDER [--allow-bash]`.
import { mkdirSync, realpathSync } from "node:fs";
import { parseArgs } from "node:util";
import { serveTools } from "../webhook/receiver.mjs";
import { bashTool } from "./bash.mjs";
import { fileTools } from "./files.mjs";

const { values, positionals } = parseArgs({ allowPositionals: true, options: { "allow-bash": { type: "boolean" } } });
const [folder] = positionals;
const { WORKSPACE_SECRET: secret, WORKSPACE_PORT: port = 4200 } = process.env;
if (!folder || !secret?.startsWith("whsec_")) {
  console.error('First: export WORKSPACE_SECRET="whsec_$(openssl rand -base64 32)"');
  console.error("Then: node server.mjs FOLDER [--allow-bash]");
  process.exit(1);
}

mkdirSync(folder, { recursive: true });
const root = realpathSync(folder);
serveTools({ port, secret }, { ...fileTools(root), ...(values["allow-bash"] && { bash: bashTool(root) }) });
