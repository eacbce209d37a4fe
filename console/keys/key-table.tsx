import type { Key, Period } from "../api/shapes.ts";
import { compact, longDate, usd } from "../lib/format.ts";
import { Button } from "../ui/button.tsx";

const PERIODS: Record<Period, string> = { day: "today", month: "this month", total: "in all" };
const LOW_SHARE = 0.2;

export function KeyTable({ keys, onRevoke }: { keys: Key[]; onRevoke(key: Key): void }) {
  return (
    <div class="card">
      <table class="table keys">
        <thead>
          <tr>
            <th>Name</th>
            <th>Access</th>
            <th>Budget</th>
            <th>
              <span class="visually-hidden">Actions</span>
            </th>
          </tr>
        </thead>
        <tbody>
          {keys.map((key) => (
            <tr key={key.id}>
              <th scope="row">
                {key.name} {key.admin && <span class="pill accent">Admin</span>}
                <small>{key.created_at ? `Created ${longDate(key.created_at * 1000)}` : "From the config"}</small>
              </th>
              <td>
                {key.models ? key.models.join(", ") || "No models" : "All models"}
                <small>{limitsOf(key)}</small>
              </td>
              <td>
                <Budget {...key} />
              </td>
              <td class="number">{key.source === "store" && <Button onClick={() => onRevoke(key)}>Revoke</Button>}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

function Budget({ budget, spent_usd, remaining_usd }: Key) {
  const spent = (
    <small>
      {usd(spent_usd)} spent {PERIODS[budget?.period ?? "month"]}
    </small>
  );
  if (!budget) return <>No limit {spent}</>;
  const left = remaining_usd ?? 0;
  const tone = left <= 0 ? "bad" : left < budget.usd * LOW_SHARE ? "warn" : "good";
  return (
    <>
      <b>{usd(left)}</b> left of {usd(budget.usd)} {tone === "bad" && <span class="pill bad">Used up</span>}
      <meter class={tone} aria-hidden max={budget.usd || 1} value={left} />
      {spent}
    </>
  );
}

function limitsOf({ tools = [], rpm, tpm, max_concurrent }: Key): string {
  return [
    tools.includes("*") ? "All tools" : tools.length ? `Tools: ${tools.join(", ")}` : "No tools",
    rpm && `${compact(rpm)} requests/min`,
    tpm && `${compact(tpm)} tokens/min`,
    max_concurrent && `${max_concurrent} at once`,
  ]
    .filter(Boolean)
    .join(" · ");
}
