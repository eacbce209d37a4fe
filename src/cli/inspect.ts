import { parseArgs } from "node:util";
import { listModels } from "../routing/listing.ts";
import { loadContext, TEXT } from "./context.ts";
import { printTable } from "./table.ts";

export async function check(args: string[]): Promise<void> {
  const { values } = parseArgs({ args, options: { config: TEXT } });
  const { file, snapshot } = await loadContext(values.config);
  const { providers, routes, keys, tools } = snapshot;
  console.log(file ? `${file} is valid.` : "There is no config file; the defaults are valid.");
  console.log(
    `Providers: ${[...providers.keys()].join(", ") || "none"}. Aliases: ${routes.aliases.size}. Keys: ${keys.size}. Tools: ${tools.size}.`,
  );
}

export async function models(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({ args, options: { config: TEXT }, allowPositionals: true });
  const { snapshot } = await loadContext(values.config);
  const found = listModels(snapshot.routes, (name) =>
    positionals.every((word) => name.toLowerCase().includes(word.toLowerCase())),
  );
  if (!found.length) return console.log(`No known model matches at ${[...snapshot.providers.keys()].join(", ")}.`);
  printTable(
    ["model", "$/M input", "$/M output", "context", "targets"],
    found.map(({ id, price, context_window, targets }) => [
      id,
      price?.input,
      price?.output,
      context_window,
      targets?.join(", ") ?? "",
    ]),
  );
}
