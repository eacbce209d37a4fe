import { parseArgs } from "node:util";
import { toCsv, usageQuery, usageReport } from "../access/usage-report.ts";
import { validate } from "../api/validate.ts";
import { SWITCH, TEXT, withStore } from "./context.ts";
import { printTable } from "./table.ts";

export async function usage(args: string[]): Promise<void> {
  const options = { config: TEXT, by: TEXT, from: TEXT, to: TEXT, key: TEXT, csv: SWITCH, json: SWITCH };
  const { config, csv, json, ...asked } = parseArgs({ args, options }).values;
  const query = validate(usageQuery, asked);
  await withStore(config, async (store) => {
    const { columns, lines, total } = await usageReport(store, query);
    const shown = columns.filter((column) => column !== "key_id");
    if (csv) process.stdout.write(toCsv(columns, lines));
    else if (json) console.log(JSON.stringify({ data: lines, total }, null, 2));
    else
      printTable(
        shown,
        [...lines, total].map((line) => shown.map((column, index) => line[column] ?? (index ? "" : "total"))),
      );
  });
}
