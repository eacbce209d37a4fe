// Rewrites the tables in docs/providers.md from the built presets and traits.
// Usage: npm run build && npm run generate:providers [-- FILE]. With FILE, the page is written there.
import { readFileSync, writeFileSync } from "node:fs";
import { ADAPTERS } from "../dist/providers/adapters.js";
import { endpointsOf } from "../dist/providers/endpoint.js";
import { PRESETS } from "../dist/providers/presets.js";

const PAGE = new URL("../docs/providers.md", import.meta.url);

/** Where abilities differ by model, a row for each of these. Any other provider gets one row. */
const EXAMPLES = {
  openai: ["gpt-4.1", "gpt-5.6-sol"],
  azure: ["gpt-5-mini"],
  anthropic: ["claude-haiku-4-5", "claude-sonnet-4-6", "claude-opus-5-5"],
  google: ["gemini-2.5-flash", "gemini-3.6-flash"],
  vertex: ["gemini-3.6-flash", "claude-sonnet-4-6"],
  bedrock: ["anthropic.claude-sonnet-4-6", "amazon.nova-2-lite-v1:0", "meta.llama4-maverick-17b-instruct-v1:0"],
  cohere: ["command-a-03-2025", "command-a-plus-05-2026"],
  xai: ["grok-4.3"],
  deepseek: ["deepseek-v4-pro"],
  mistral: ["mistral-small-latest"],
  ollama: ["qwen3"],
};

const code = (text) => text && `\`${text}\``;
const yes = (flag) => (flag ? "yes" : "");

/** Padded as the formatter pads it. */
function table(headings, rows) {
  const widths = headings.map((heading, at) => Math.max(heading.length, ...rows.map((row) => row[at]?.length ?? 0)));
  const line = (cells) => `| ${cells.map((cell, at) => (cell || "–").padEnd(widths[at])).join(" | ")} |`;
  return [headings, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n");
}

function presetRow([type, { keyVariables = [], baseUrl, baseUrlVariable, offline }]) {
  const address = [code(baseUrlVariable), !offline && code(baseUrl)].filter(Boolean).join(", else ");
  const endpoints = endpointsOf({ provider: type, type, model: "" });
  const formats = [...endpoints.map(({ format }) => format), ...(PRESETS[type].formatByModel?.slice(1) ?? [])];
  return [code(type), !offline && formats.join(", "), keyVariables.map(code).join(", "), address];
}

function abilityRow(type, model) {
  const endpoints = endpointsOf({ provider: type, type, model: model ?? "" });
  // A request goes to whichever API has what it needs.
  const hosted = endpoints.flatMap((endpoint) => endpoint.traits.hostedTools);
  const { media, mediaByUrl, efforts, jsonSchema, forcedTool, cacheMarks, parameters } = endpoints[0].traits;
  return [
    code(model ? `${type}:${model}` : type),
    media.map((kind) => (mediaByUrl.includes(kind) ? `${kind}†` : kind)).join(", "),
    efforts.length > 2 ? `${efforts[0]} to ${efforts.at(-1)}` : efforts.join(", "),
    jsonSchema ? "native" : { always: "tool", "unless-thinking": "tool or prompt", never: "prompt" }[forcedTool],
    { always: "yes", "unless-thinking": "without thinking" }[forcedTool],
    yes(hosted.includes("web_search")),
    yes(cacheMarks),
    yes(parameters.includes("n")),
  ];
}

const online = Object.keys(PRESETS).filter((type) => !PRESETS[type].offline);
const TABLES = {
  presets: table(["Type", "Wire format", "Key variable", "Default base URL"], Object.entries(PRESETS).map(presetRow)),
  abilities: table(
    ["Target", "Media", "Reasoning effort", "JSON schema", "Forced tool", "Web search", "Cache marks", "`n` > 1"],
    online.flatMap((type) => (EXAMPLES[type] ?? [undefined]).map((model) => abilityRow(type, model))),
  ),
  harmless: table(
    ["Format", "Fields"],
    Object.entries(ADAPTERS).map(([format, { harmless }]) => [format, harmless.fields.map(code).join(", ")]),
  ),
};

const page = readFileSync(PAGE, "utf8").replace(
  /(<!-- generated: (\w+) -->\n).*?(<!-- end -->)/gs,
  (_all, opening, name, closing) => `${opening}${TABLES[name]}\n${closing}`,
);
writeFileSync(process.argv[2] ?? PAGE, page);
