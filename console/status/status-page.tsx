import type { Client } from "../api/client.ts";
import type { Status } from "../api/shapes.ts";
import { useResource } from "../api/use-resource.ts";
import { duration, plural, whole } from "../lib/format.ts";
import { AdminPage } from "../ui/admin-page.tsx";
import { Notice } from "../ui/notice.tsx";
import { Figures } from "../ui/panel.tsx";
import { Aliases, Providers, Tools } from "./inventory.tsx";
import { Targets } from "./targets.tsx";

const REFRESH_MS = 3000;

export function StatusPage({ client }: { client: Client }) {
  const resource = useResource<Status>(client, "/admin/status", REFRESH_MS);
  return (
    <AdminPage client={client} title="Status" summary="How this replica is doing right now." resource={resource}>
      {(status) => (
        <>
          <Figures figures={figuresOf(status)} />
          {!status.store.ok && <Notice tone="bad">The store cannot be reached: {status.store.error}</Notice>}
          <Targets targets={status.targets} />
          <div class="panel-trio">
            <Providers {...status} />
            <Aliases {...status} />
            <Tools client={client} {...status} />
          </div>
        </>
      )}
    </AdminPage>
  );
}

function figuresOf({ version, uptime_seconds, draining, in_flight, store, targets }: Status) {
  const resting = targets.filter(({ breaker }) => breaker !== "closed").length;
  const health = resting || !store.ok ? "Degraded" : "Healthy";
  return [
    { name: "Gateway", value: draining ? "Draining" : health, note: `${plural(resting, "breaker")} open` },
    { name: "Uptime", value: duration(uptime_seconds * 1000), note: `Koine ${version}` },
    { name: "In flight", value: whole(in_flight), note: in_flight === 1 ? "request" : "requests" },
    { name: "Store", value: store.ok ? "Up" : "Down", note: store.type },
  ];
}
