import { useState } from "preact/hooks";
import type { Client } from "../api/client.ts";
import type { Totals, UsageReport } from "../api/shapes.ts";
import { useAction } from "../api/use-action.ts";
import { useResource } from "../api/use-resource.ts";
import { compact, plural, shortUsd, usd, whole } from "../lib/format.ts";
import { AdminPage } from "../ui/admin-page.tsx";
import { Button } from "../ui/button.tsx";
import { Empty, Notice } from "../ui/notice.tsx";
import { Figures, Panel } from "../ui/panel.tsx";
import { Segmented } from "../ui/segmented.tsx";
import { Breakdown } from "./breakdown.tsx";
import { Chart, Legend } from "./chart.tsx";
import { type Dimension, groupBy, lastDays, seriesOf, spend, tokens } from "./series.ts";

const REFRESH_MS = 15_000;
const SPANS = [7, 30, 90];
const DIMENSIONS: Dimension[] = ["model", "key"];
const CHARTS = [
  { title: "Spend", measure: spend, format: usd, formatTick: shortUsd },
  { title: "Tokens", measure: tokens, format: whole, formatTick: compact },
];

export function UsagePage({ client }: { client: Client }) {
  const [span, setSpan] = useState(30);
  const [dimension, setDimension] = useState<Dimension>("model");
  const days = lastDays(span);
  const path = `/admin/usage?by=day,key,model&from=${days[0]}`;
  const report = useResource<UsageReport>(client, path, REFRESH_MS);
  const exporting = useAction(async () => {
    download(await (await client.fetch(`${path}&format=csv`)).blob(), `koine-usage-${days.at(-1)}.csv`);
  });

  const actions = (
    <>
      <Segmented
        label="Split"
        options={DIMENSIONS}
        value={dimension}
        nameOf={(by) => `By ${by}`}
        onChange={setDimension}
      />
      <Segmented label="Period" options={SPANS} value={span} nameOf={(count) => `${count} days`} onChange={setSpan} />
      <Button icon="download" onClick={exporting.run}>
        CSV
      </Button>
    </>
  );
  return (
    <AdminPage
      client={client}
      title="Usage"
      summary="Spend and tokens, by UTC day."
      resource={report}
      actions={actions}
    >
      {(data) => (
        <>
          {exporting.failure && <Notice tone="bad">{exporting.failure.message}</Notice>}
          {data.data.length ? <Report report={data} days={days} dimension={dimension} /> : <NoUsage span={span} />}
        </>
      )}
    </AdminPage>
  );
}

function Report({ report, days, dimension }: { report: UsageReport; days: string[]; dimension: Dimension }) {
  const groups = { model: groupBy(report.data, "model"), key: groupBy(report.data, "key") };
  const unpriced = report.total.unpriced_requests;
  return (
    <>
      <Figures figures={figuresOf(report.total, days.length)} />
      {unpriced > 0 && (
        <Notice tone="warn">
          Spend leaves out {plural(unpriced, "request")} to models with no known price. Give them one under{" "}
          <code>catalog</code> in the config.
        </Notice>
      )}
      <div class="panel-pair">
        {CHARTS.map(({ title, measure, ...formats }) => {
          const series = seriesOf(groups[dimension], days, measure);
          return (
            <Panel key={title} title={title} note={`per day, by ${dimension}`}>
              <Chart label={`${title} per day, by ${dimension}`} days={days} series={series} {...formats} />
              <Legend series={series} />
            </Panel>
          );
        })}
        {DIMENSIONS.map((by) => (
          <Breakdown key={by} dimension={by} groups={groups[by]} charted={by === dimension} />
        ))}
      </div>
    </>
  );
}

function NoUsage({ span }: { span: number }) {
  const action = (
    <a class="button outline" href="#playground">
      Open the playground
    </a>
  );
  return (
    <Empty icon="chart" title={`No requests in the last ${span} days`} action={action}>
      Each call through Koine shows up here, with its key, its model and its cost.
    </Empty>
  );
}

function figuresOf(total: Totals, dayCount: number) {
  const each = total.cost_usd / (total.requests - total.unpriced_requests || 1);
  return [
    { name: "Total spend", value: usd(total.cost_usd), note: `${usd(total.cost_usd / dayCount)} a day` },
    { name: "Requests", value: whole(total.requests), note: `${usd(each)} each` },
    { name: "Input tokens", value: compact(total.input_tokens), note: `${compact(total.cache_read_tokens)} cached` },
    {
      name: "Output tokens",
      value: compact(total.output_tokens),
      note: `${compact(total.reasoning_tokens)} reasoning`,
    },
  ];
}

function download(file: Blob, name: string): void {
  const href = URL.createObjectURL(file);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  URL.revokeObjectURL(href);
}
