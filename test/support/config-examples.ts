import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

function filesIn(folder, ending) {
  const names = existsSync(folder) ? readdirSync(folder, { recursive: true }) : [];
  return names
    .filter((name) => name.endsWith(ending) && !name.includes("node_modules"))
    .map((name) => join(folder, name));
}

function blocksOf(page) {
  const markdown = readFileSync(page, "utf8");
  return Array.from(markdown.matchAll(/^( *)```yaml\n(.*?)^\1```/gms), ({ 2: text, index }) => ({
    name: `${page}:${markdown.slice(0, index).split("\n").length}`,
    text,
  }));
}

/** Every Koine config that a reader may copy: each ```yaml block and each .yaml file. Other YAML is fenced or named yml. */
export const CONFIG_EXAMPLES = [
  ...["README.md", ...["docs", "config", "examples"].flatMap((folder) => filesIn(folder, ".md"))].flatMap(blocksOf),
  ...["config", "examples"]
    .flatMap((folder) => filesIn(folder, ".yaml"))
    .map((name) => ({ name, text: readFileSync(name, "utf8"), folder: dirname(name) })),
];
