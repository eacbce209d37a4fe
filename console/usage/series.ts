import type { UsageLine } from "../api/shapes.ts";

const DAY_MS = 86_400_000;
/** The last colour is for all the rest. */
const COLOURS = 6;

export type Dimension = "model" | "key";
export type Measure = (line: UsageLine) => number;

export const spend: Measure = (line) => line.cost_usd;
export const tokens: Measure = (line) => line.input_tokens + line.output_tokens;
export const requests: Measure = (line) => line.requests;

export interface Group {
  name: string;
  lines: UsageLine[];
}

export interface Series {
  name: string;
  /** One for each day. */
  values: number[];
}

/** The UTC dates up to today, oldest first. */
export function lastDays(count: number): string[] {
  const now = Date.now();
  return Array.from({ length: count }, (_, index) =>
    new Date(now - (count - 1 - index) * DAY_MS).toISOString().slice(0, 10),
  );
}

export function sum(lines: UsageLine[], measure: Measure): number {
  return lines.reduce((total, line) => total + measure(line), 0);
}

function linesBy(lines: UsageLine[], field: Dimension | "day"): Map<string, UsageLine[]> {
  const groups = new Map<string, UsageLine[]>(lines.map((line) => [line[field], []]));
  for (const line of lines) groups.get(line[field])?.push(line);
  return groups;
}

/** The costliest first. */
export function groupBy(lines: UsageLine[], dimension: Dimension): Group[] {
  return [...linesBy(lines, dimension)]
    .map(([name, own]) => ({ name, lines: own }))
    .sort((a, b) => sum(b.lines, spend) - sum(a.lines, spend) || sum(b.lines, tokens) - sum(a.lines, tokens));
}

export function colourOf(rank: number): string {
  return `series-${Math.min(rank + 1, COLOURS)}`;
}

/** A series for each group, with the groups that have no colour of their own folded into one. */
export function seriesOf(groups: Group[], days: string[], measure: Measure): Series[] {
  const rest = groups.slice(COLOURS - 1);
  const others = { name: `${rest.length} others`, lines: rest.flatMap(({ lines }) => lines) };
  return (rest.length > 1 ? [...groups.slice(0, COLOURS - 1), others] : groups).map(({ name, lines }) => {
    const byDay = linesBy(lines, "day");
    return { name, values: days.map((day) => sum(byDay.get(day) ?? [], measure)) };
  });
}

/** Round values from 0 to at least `highest`. */
export function ticksUpTo(highest: number): number[] {
  if (highest <= 0) return [0, 1];
  const magnitude = 10 ** Math.floor(Math.log10(highest / 4));
  const step = magnitude * ([1, 2, 5].find((factor) => factor * magnitude * 4 >= highest) ?? 10);
  return Array.from({ length: Math.ceil(highest / step) + 1 }, (_, index) => index * step);
}
