import { parseArgs } from "node:util";
import { KeyAdmin, type KeyDescription } from "../access/key-admin.ts";
import { validate } from "../api/validate.ts";
import { keyChange, newKey } from "../config/key-schema.ts";
import { SWITCH, TEXT, withStore } from "./context.ts";
import { printTable } from "./table.ts";

const OPTIONS = {
  config: TEXT,
  name: TEXT,
  json: SWITCH,
  rotate: SWITCH,
  admin: SWITCH,
  passthrough: SWITCH,
  models: TEXT,
  tools: TEXT,
  rpm: TEXT,
  tpm: TEXT,
  "max-concurrent": TEXT,
  budget: TEXT,
  period: TEXT,
};

const parse = (args: string[]) => parseArgs({ args, options: OPTIONS, allowPositionals: true, allowNegative: true });
type Flags = ReturnType<typeof parse>["values"];

export async function keys(args: string[]): Promise<void> {
  const { values: flags, positionals } = parse(args);
  const [action = "list", name = flags.name, extra] = positionals;
  if (!["list", "create", "update", "revoke"].includes(action))
    throw new Error("koine keys takes create, update, list or revoke.");
  if (action !== "list" && !name) throw new Error(`koine keys ${action} needs the key's name.`);
  if (extra !== undefined)
    throw new Error(`koine keys ${action} takes one name. Put quotes around a name with spaces.`);

  await withStore(flags.config, async (store, snapshot) => {
    const admin = new KeyAdmin(store, snapshot.keys);
    if (action === "list" || !name) return list(await admin.list(), flags);
    if (action === "revoke") {
      await admin.revoke(name);
      return console.log(`Revoked "${name}".`);
    }
    const settings = settingsOf(flags);
    const saved = await (action === "create"
      ? admin.create(validate(newKey, { name, ...settings }))
      : admin.change(name, validate(keyChange, settings)));
    if (flags.json) return console.log(JSON.stringify(saved, null, 2));
    // The secret stands alone on standard output, for a script to take.
    console.error(saved.key ? `The secret of "${name}", shown only this once:` : `Updated "${name}".`);
    if (saved.key) console.log(saved.key);
  });
}

function settingsOf(flags: Flags) {
  if (flags.period && !flags.budget) throw new Error("--period goes with --budget.");
  const read = <T>(text: string | undefined, convert: (text: string) => T) =>
    text === undefined ? undefined : text === "none" ? null : convert(text);
  const names = (text: string) => text.split(",").map((one) => one.trim());
  const settings = {
    admin: flags.admin,
    passthrough: flags.passthrough,
    rotate: flags.rotate,
    models: read(flags.models, names),
    tools: read(flags.tools, names),
    rpm: read(flags.rpm, String),
    tpm: read(flags.tpm, String),
    max_concurrent: read(flags["max-concurrent"], String),
    budget: read(flags.budget, (usd) => ({ usd, ...(flags.period && { period: flags.period }) })),
  };
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined));
}

function list(all: KeyDescription[], { json }: Flags): void {
  const row = ({ name, source, admin, models, rpm, tpm, budget, spent_usd }: KeyDescription) => {
    return [
      name,
      source,
      admin ? "yes" : "no",
      models?.join(",") ?? "all",
      rpm,
      tpm,
      budget && `$${budget.usd}/${budget.period}`,
      spent_usd,
    ];
  };
  if (json) console.log(JSON.stringify(all, null, 2));
  else if (all.length)
    printTable(["name", "source", "admin", "models", "rpm", "tpm", "budget", "spent $"], all.map(row));
  else console.log("There are no keys. Create the first with: koine keys create NAME --admin");
}
