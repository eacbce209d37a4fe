import { expect, test } from "vitest";
import { duration, shortUsd, usd } from "../../console/lib/format.ts";
import { groupBy, seriesOf, spend, ticksUpTo } from "../../console/usage/series.ts";

test("a cost under a cent does not look free", () => {
  expect([0, 0.0000021, 0.0045, 0.07, 1234.567].map(usd)).toEqual([
    "$0.00",
    "$0.0000021",
    "$0.0045",
    "$0.07",
    "$1,234.57",
  ]);
  expect([3, 0.4, 0.00005].map(shortUsd)).toEqual(["$3", "$0.40", "$0.00005"]);
});

test("a duration is given in the unit that suits it", () => {
  expect([42.4, 1250, 90_000, 3_900_000, 9e7].map(duration)).toEqual([
    "42 ms",
    "1.3 s",
    "1 min",
    "1 h 5 min",
    "1 d 1 h",
  ]);
});

test.each([
  [0, [0, 1]],
  [4, [0, 1, 2, 3, 4]],
  [6.8, [0, 2, 4, 6, 8]],
  [2100, [0, 1000, 2000, 3000]],
])("an axis up to %d has round ticks", (highest, ticks) => {
  expect(ticksUpTo(highest)).toEqual(ticks);
});

test("the cheapest groups share one series, and a quiet day counts as zero", () => {
  const lines = [1, 2, 3, 4, 5, 6, 7].map((cost_usd) => ({ day: "2026-01-02", model: `m${cost_usd}`, cost_usd }));
  const series = seriesOf(groupBy(lines, "model"), ["2026-01-01", "2026-01-02"], spend);
  expect(series.map(({ name }) => name)).toEqual(["m7", "m6", "m5", "m4", "m3", "2 others"]);
  expect(series.at(-1).values).toEqual([0, 3]);
});
