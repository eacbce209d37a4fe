import { plainNumber } from "../runtime/plain-number.ts";

type Cell = string | number | null | undefined;

/** Text to the left and numbers to the right. */
export function printTable(columns: string[], rows: Cell[][]): void {
  const show = (cell: Cell) => (typeof cell === "number" ? plainNumber(cell) : (cell ?? "-"));
  const lines = [columns, ...rows].map((row) => row.map(show));
  const layout = columns.map((_, column) => ({
    width: lines.reduce((widest, line) => Math.max(widest, line[column]?.length ?? 0), 0),
    numeric: rows.some((row) => typeof row[column] === "number"),
  }));
  const render = (line: string[]) =>
    layout
      .map(({ width, numeric }, column) => (numeric ? line[column]?.padStart(width) : line[column]?.padEnd(width)))
      .join("  ")
      .trimEnd();
  console.log(lines.map(render).join("\n"));
}
