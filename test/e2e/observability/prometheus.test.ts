import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { freePort } from "../../support/http.ts";
import { isInstalled } from "../../support/installed.ts";
import { atEnd, tempFolder } from "../../support/koine.ts";
import { APP_KEY, METRICS_TOKEN, startObserved, TOO_LONG, WITH_WEATHER } from "../../support/observed.ts";

const { panels, templating } = JSON.parse(readFileSync("config/grafana-dashboard.json", "utf8"));
const QUERIES = panels.flatMap(({ title, targets = [] }) => targets.map(({ expr }) => [title, expr]));
const VARIABLES = templating.list.filter(({ type }) => type === "query");

/** As Grafana fills a query in, with "All" chosen everywhere. */
const filledIn = (query) =>
  VARIABLES.reduce((text, { name, allValue }) => text.replaceAll(`$${name}`, allValue), query).replace(
    /\$__(rate_interval|range)/g,
    "10m",
  );

/** Runs on the shipped config, changed as its comments say, and scraping faster. */
async function startPrometheus(target) {
  const folder = tempFolder();
  const config = readFileSync("config/prometheus.yml", "utf8")
    .replace("127.0.0.1:4000", target)
    .replace("# authorization", "authorization")
    .replaceAll("15s", "1s");
  writeFileSync(join(folder, "prometheus.yml"), config);
  writeFileSync(join(folder, "metrics-token"), `${METRICS_TOKEN}\n`);
  cpSync("config/alerts.yml", join(folder, "alerts.yml"));
  const address = `127.0.0.1:${await freePort()}`;
  const args = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", `--web.listen-address=${address}`];
  const child = spawn("prometheus", args, { cwd: folder, stdio: "ignore", env: { PATH: process.env.PATH } });
  atEnd(() => child.kill("SIGKILL") && once(child, "exit"));
  return async (path, params = {}) =>
    (await (await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams(params)}`)).json()).data;
}

describe.runIf(isInstalled("prometheus"))("Prometheus", () => {
  let koine;
  let api;
  const valuesOf = async (query) => (await api("query", { query })).result.map(({ value }) => Number(value[1]));

  beforeAll(async () => {
    const observed = await startObserved();
    const { chat } = observed;
    koine = observed.koine;
    api = await startPrometheus(new URL(koine.url).host);
    // A rate needs a counter that has been scraped before it grows.
    for (const round of [1, 2]) {
      await chat("safe", { stream: true }, { key: APP_KEY });
      await chat("main:homemade");
      await chat("main:small", TOO_LONG);
      await chat("fake:echo", WITH_WEATHER);
      await chat("down:gpt-4o");
      await vi.waitFor(async () => expect(await valuesOf("sum(koine_requests_total)")).toEqual([5 * round]), 25_000);
    }
  });

  test("scrapes Koine with the metrics token", async () => {
    expect(await valuesOf('up{job="koine"}')).toEqual([1]);
  });

  test("promtool accepts the shipped config and the rules", () => {
    const { status, stdout, stderr } = spawnSync("promtool", ["check", "config", "config/prometheus.yml"]);
    expect(status, String(stderr)).toBe(0);
    expect(String(stdout)).toMatch(/\d+ rules found/);
  });

  test("promtool finds nothing wrong with the metrics", async () => {
    const { status, stderr } = spawnSync("promtool", ["check", "metrics"], {
      input: (await koine.call("/metrics")).text,
    });
    expect({ status, stderr: String(stderr) }).toEqual({ status: 0, stderr: "" });
  });

  test.each(QUERIES)("the dashboard has data for %s", async (_title, query) => {
    expect((await valuesOf(filledIn(query))).filter(Number.isFinite)).not.toEqual([]);
  });

  test.each(VARIABLES)("the dashboard has choices for $name", async ({ query }) => {
    const [, selector, label] = /^label_values\((.+), (\w+)\)$/.exec(filledIn(query));
    expect(await api(`label/${label}/values`, { "match[]": selector })).not.toEqual([]);
  });

  test("every metric is on the dashboard or in an alert, and they name no other", async () => {
    const namesIn = (text) => new Set(text.match(/koine_\w+/g).map((name) => name.replace(/_(bucket|sum|count)$/, "")));
    const used = namesIn(String(QUERIES) + readFileSync("config/alerts.yml", "utf8"));
    expect(used).toEqual(namesIn(String(await api("label/__name__/values"))));
  });

  test("the alerts see the open breaker and the failures", async () => {
    await expect
      .poll(async () => (await api("alerts")).alerts.map(({ labels }) => labels.alertname))
      .toEqual(expect.arrayContaining(["KoineBreakerOpen", "KoineHighErrorRate", "KoineUnpricedModel"]));
  });
});
