import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { isInstalled } from "../../support/installed.ts";
import { tempFolder } from "../../support/koine.ts";

const RULES = resolve("config/alerts.yml");

// Half an hour of samples, one a minute.
const steady = (value) => `${value}+0x30`;
const rising = (perMinute) => `0+${perMinute}x30`;

const attempts = (outcome) => `koine_upstream_attempts_total{provider="p",model="m",outcome="${outcome}"}`;
const firstTokens = (le) => `koine_time_to_first_token_seconds_bucket{provider="p",model="m",le="${le}"}`;
const toolCalls = (outcome) => `koine_tool_calls_total{tool="t",outcome="${outcome}"}`;
const BUDGET = 'koine_budget_remaining_usd{key="k"}';

/** A gateway with the everyday share of failures. */
const HEALTHY = {
  'up{job="koine"}': steady(1),
  koine_store_up: steady(1),
  'koine_requests_total{status="200"}': rising(100),
  'koine_requests_total{status="429"}': rising(50),
  'koine_requests_total{status="502"}': rising(2),
  'koine_breaker_open{provider="p",model="m"}': steady(0),
  [attempts("ok")]: rising(100),
  [attempts("throttled")]: rising(2),
  [attempts("bad_credential")]: steady(3),
  [firstTokens("30")]: rising(99),
  [firstTokens("60")]: rising(100),
  [firstTokens("+Inf")]: rising(100),
  [toolCalls("ok")]: rising(10),
  [toolCalls("blocked")]: rising(10),
  [toolCalls("error")]: rising(1),
  [BUDGET]: steady(500),
  'koine_cost_usd_total{key="k"}': rising(1),
  'koine_unpriced_requests_total{provider="p",model="m"}': steady(0),
};

const TROUBLES = {
  KoineDown: { 'up{job="koine"}': steady(0) },
  KoineStoreDown: { koine_store_up: steady(0) },
  KoineHighErrorRate: { 'koine_requests_total{status="502"}': rising(20) },
  KoineBreakerOpen: { 'koine_breaker_open{provider="p",model="m"}': steady(1) },
  KoineProviderKeyRefused: { [attempts("bad_credential")]: rising(1) },
  KoineProviderThrottling: { [attempts("throttled")]: rising(30) },
  KoineSlowFirstToken: { [firstTokens("30")]: rising(80) },
  KoineToolFailing: { [toolCalls("error")]: rising(10) },
  KoineBudgetRunningOut: { [BUDGET]: steady(5) },
  KoineBudgetSpent: { [BUDGET]: steady(0) },
  KoineUnpricedModel: { 'koine_unpriced_requests_total{provider="p",model="m"}': rising(1) },
};

function expectFiring(names, input) {
  const check = {
    expr: 'count by (alertname) (ALERTS{alertstate="firing"})',
    eval_time: "30m",
    exp_samples: names.map((name) => ({ labels: `{alertname="${name}"}`, value: 1 })),
  };
  const input_series = Object.entries(input).map(([series, values]) => ({ series, values }));
  const file = join(tempFolder(), "test.yml");
  const tests = [{ interval: "1m", input_series, promql_expr_test: [check] }];
  writeFileSync(file, JSON.stringify({ rule_files: [RULES], tests }));
  const { status, stdout, stderr } = spawnSync("promtool", ["test", "rules", file]);
  expect(status, `${stdout}${stderr}`).toBe(0);
}

describe.runIf(isInstalled("promtool"))("the alert rules", () => {
  test("are silent on a healthy gateway", () => expectFiring([], HEALTHY));

  test.each(parse(readFileSync(RULES, "utf8")).groups.flatMap(({ rules }) => rules))(
    "fire $alert, and only that, on its trouble",
    ({ alert }) => expectFiring([alert], { ...HEALTHY, ...TROUBLES[alert] }),
  );
});
