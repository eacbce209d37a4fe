import type { Client } from "../api/client.ts";
import type { Status, ToolList } from "../api/shapes.ts";
import { useResource } from "../api/use-resource.ts";
import { Panel } from "../ui/panel.tsx";

interface Item {
  name: string;
  tag: string;
  tone?: "bad";
  detail?: string;
}

function Inventory({ title, items, section }: { title: string; items: Item[]; section: string }) {
  return (
    <Panel title={title}>
      {items.length ? (
        <ul class="inventory">
          {items.map(({ name, tag, tone = "", detail }) => (
            <li key={name}>
              <b>{name}</b> <span class={`pill ${tone}`}>{tag}</span>
              {detail && <small>{detail}</small>}
            </li>
          ))}
        </ul>
      ) : (
        <p class="panel-empty">
          None yet. Add them under <code>{section}</code> in the config.
        </p>
      )}
    </Panel>
  );
}

export function Providers({ providers }: Status) {
  const items = providers.map(({ name, type, keys }) => ({
    name,
    tag: type,
    detail: keys > 1 ? `A pool of ${keys} keys` : undefined,
  }));
  return <Inventory title="Providers" section="providers" items={items} />;
}

export function Aliases({ aliases }: Status) {
  const items = aliases.map(({ name, strategy, targets }) => ({
    name,
    tag: strategy,
    detail: targets.join(strategy === "fallback" ? " → " : ", "),
  }));
  return <Inventory title="Aliases" section="models" items={items} />;
}

/** The status names every tool. Only those that this key may use come with more than a name. */
export function Tools({ client, tools, mcp }: Status & { client: Client }) {
  const { data: usable = [], unavailable = [] } = useResource<ToolList>(client, "/v1/tools").data ?? {};
  const webhooks = tools.map((name) => ({
    name,
    tag: "webhook",
    detail: usable.find((tool) => tool.name === name)?.description,
  }));
  const servers = mcp.map((name): Item => {
    if (unavailable.includes(name)) return { name, tag: "MCP", tone: "bad", detail: "Does not answer" };
    const offered = usable.filter(({ server }) => server === name);
    return { name, tag: "MCP", detail: offered.map((tool) => tool.name).join(", ") };
  });
  return <Inventory title="Tools" section="tools" items={[...webhooks, ...servers]} />;
}
