import type { Target } from "../api/shapes.ts";
import { duration, plural } from "../lib/format.ts";
import { Panel } from "../ui/panel.tsx";

const BREAKERS = {
  closed: { name: "Closed", tone: "good" },
  half_open: { name: "Half open", tone: "warn" },
  open: { name: "Open", tone: "bad" },
};

export function Targets({ targets }: { targets: Target[] }) {
  return (
    <Panel title="Targets" note="A breaker opens when its target keeps failing">
      {targets.length ? (
        <table class="table targets">
          <thead>
            <tr>
              <th>Target</th>
              <th>Breaker</th>
              <th>State</th>
            </tr>
          </thead>
          <tbody>
            {targets.map((target) => (
              <tr key={target.target}>
                <th scope="row">{target.target}</th>
                <td>
                  <span class={`pill ${BREAKERS[target.breaker].tone}`}>{BREAKERS[target.breaker].name}</span>
                </td>
                <td>{stateOf(target)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      ) : (
        <p class="panel-empty">A model shows up here once it has been called, or when an alias names it.</p>
      )}
    </Panel>
  );
}

function stateOf({ breaker, failures, retry_in_ms, resting_keys }: Target): string {
  const activity = {
    closed: "Taking calls",
    half_open: "The next call is a trial",
    open: `Skipped for another ${duration(Math.ceil(retry_in_ms / 1000) * 1000)}`,
  };
  return [
    activity[breaker],
    failures && `${plural(failures, "failure")} in a row`,
    resting_keys && `${plural(resting_keys, "provider key")} resting`,
  ]
    .filter(Boolean)
    .join(" · ");
}
