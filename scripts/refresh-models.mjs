// Rewrites src/catalog/models.json from the model data in @earendil-works/pi-ai (MIT, © Mario Zechner).
// Usage: npm run generate:models [-- VERSION...]. Later versions win. Models that a version has dropped are kept.
// The package is only unpacked: it needs a newer Node than Koine does, and four vendor SDKs.
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const FILE = new URL("../src/catalog/models.json", import.meta.url);

/** Their name for a provider, and its type in Koine. */
const TYPES = {
  "amazon-bedrock": "bedrock",
  "azure-openai-responses": "azure",
  "google-vertex": "vertex",
  moonshotai: "moonshot",
  ...Object.fromEntries(
    "anthropic azure cerebras deepseek fireworks google groq mistral openai openrouter together xai"
      .split(" ")
      .map((name) => [name, name]),
  ),
};

async function modelsOf(version) {
  const folder = mkdtempSync(join(tmpdir(), "koine-models-"));
  try {
    const tarball = execFileSync("npm", ["pack", "--silent", `@earendil-works/pi-ai@${version}`], { cwd: folder });
    execFileSync("tar", ["xzf", String(tarball).trim()], { cwd: folder });
    const data = join(folder, "package/dist/providers/data");
    const groups = existsSync(data)
      ? readdirSync(data)
          .filter((name) => /^\w.*\.json$/.test(name))
          .flatMap((name) => Object.values(JSON.parse(readFileSync(join(data, name), "utf8"))))
      : Object.values((await import(pathToFileURL(join(folder, "package/dist/models.generated.js")))).MODELS);
    return groups.flatMap(Object.values).filter((model) => TYPES[model.provider] && (model.type ?? "chat") === "chat");
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function entryOf({ contextWindow, maxTokens, reasoning, input, cost }) {
  const price = [cost.input, cost.output, cost.cacheRead, cost.cacheWrite].map((rate) => Number(rate.toPrecision(6)));
  // The source writes 0 for a price that it does not know.
  return {
    context: contextWindow,
    output: maxTokens,
    reasons: reasoning,
    images: input.includes("image"),
    price: cost.input > 0 ? price : undefined,
  };
}

const catalog = existsSync(FILE) ? JSON.parse(readFileSync(FILE, "utf8")) : {};
for (const version of process.argv.length > 2 ? process.argv.slice(2) : ["latest"]) {
  for (const model of await modelsOf(version)) catalog[`${TYPES[model.provider]}:${model.id}`] = entryOf(model);
}
const lines = Object.keys(catalog)
  .sort()
  .map((name) => `${JSON.stringify(name)}:${JSON.stringify(catalog[name])}`);
writeFileSync(FILE, `{\n${lines.join(",\n")}\n}\n`);
console.log(`${lines.length} models`);
