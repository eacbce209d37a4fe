import { compact, usd, whole } from "../lib/format.ts";
import { Panel } from "../ui/panel.tsx";
import { colourOf, type Dimension, type Group, requests, spend, sum, tokens } from "./series.ts";

interface Props {
  dimension: Dimension;
  groups: Group[];
  /** Whether the charts show these groups, whose colours the bars then share. */
  charted: boolean;
}

export function Breakdown({ dimension, groups, charted }: Props) {
  const most = sum(groups[0]?.lines ?? [], spend);
  return (
    <Panel title={`By ${dimension}`}>
      <table class="table breakdown">
        <thead>
          <tr>
            <th>Name</th>
            <th class="number">Requests</th>
            <th class="number">Tokens</th>
            <th class="number">Spend</th>
          </tr>
        </thead>
        <tbody>
          {groups.map(({ name, lines }, rank) => (
            <tr key={name}>
              <th scope="row">
                {name}
                <meter class={charted ? colourOf(rank) : ""} aria-hidden max={most || 1} value={sum(lines, spend)} />
              </th>
              <td class="number">{whole(sum(lines, requests))}</td>
              <td class="number">{compact(sum(lines, tokens))}</td>
              <td class="number strong">
                {lines.every((line) => line.unpriced_requests === line.requests) ? "unknown" : usd(sum(lines, spend))}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </Panel>
  );
}
