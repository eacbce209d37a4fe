import { z } from "zod";
import { plainNumber } from "../runtime/plain-number.ts";
import { addTotals, emptyTotals, type Store, type UsageTotals } from "../store/store.ts";
import { toUsd } from "./budget.ts";

const DIMENSIONS = ["day", "key", "model"] as const;
const day = z.iso.date("must be a date, as YYYY-MM-DD");

export const usageQuery = z.strictObject({
  by: z
    .string()
    .transform((list) => list.split(",").map((one) => one.trim()))
    .pipe(z.array(z.enum(DIMENSIONS)))
    .prefault(DIMENSIONS.join())
    .describe("What to group by: day, key or model, or several with commas between."),
  from: day.optional(),
  to: day.optional(),
  key: z.string().optional().describe("Only the keys of this name."),
  format: z.enum(["json", "csv"]).default("json"),
});
export type UsageQuery = z.infer<typeof usageQuery>;

type Line = Record<string, string | number>;

/** Totals grouped as asked. Keys are told apart by id, so a reused name has a line of its own. */
export async function usageReport(
  store: Store,
  query: UsageQuery,
): Promise<{ columns: string[]; lines: Line[]; total: Line }> {
  const by = DIMENSIONS.filter((dimension) => query.by.includes(dimension));
  const groups = new Map<string, { labels: Line; totals: UsageTotals }>();
  const total = emptyTotals();
  for (const row of await store.usage(query.from ?? "0000", query.to ?? "9999")) {
    if (query.key !== undefined && row.keyName !== query.key) continue;
    const all = { day: { day: row.day }, key: { key: row.keyName, key_id: row.keyId }, model: { model: row.model } };
    const labels: Line = Object.assign({}, ...by.map((dimension) => all[dimension]));
    const name = Object.values(labels).join("\n");
    const group = groups.get(name) ?? { labels, totals: emptyTotals() };
    groups.set(name, group);
    addTotals(group.totals, row.totals);
    addTotals(total, row.totals);
  }
  const sorted = [...groups].sort(([a], [b]) => (a < b ? -1 : 1));
  return {
    columns: [
      ...by.flatMap((dimension) => (dimension === "key" ? ["key", "key_id"] : dimension)),
      ...Object.keys(figures(total)),
    ],
    lines: sorted.map(([, { labels, totals }]) => ({ ...labels, ...figures(totals) })),
    total: figures(total),
  };
}

function figures({ nano_usd, ...counts }: UsageTotals): Line {
  return { ...counts, cost_usd: toUsd(nano_usd) };
}

export function toCsv(columns: string[], lines: Line[]): string {
  return [columns, ...lines.map((line) => columns.map((column) => line[column] ?? ""))]
    .map((row) => `${row.map(cell).join(",")}\r\n`)
    .join("");
}

function cell(value: string | number): string {
  if (typeof value === "number") return plainNumber(value);
  // A spreadsheet would run text that opens like a formula.
  const text = /^\s*[=+\-@＝＋－＠]/.test(value) ? `'${value}` : value;
  return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
