import type { ToolList } from "../api/shapes.ts";
import type { Resource } from "../api/use-resource.ts";
import { Checkbox, Field } from "../ui/form.tsx";
import { Notice } from "../ui/notice.tsx";
import { Popover } from "../ui/popover.tsx";
import type { Settings } from "./conversation.ts";

const EFFORTS = ["none", "minimal", "low", "medium", "high"];

interface ToolsProps {
  registered: Resource<ToolList>;
  chosen: string[];
  onChange(chosen: string[]): void;
}

export function ToolsMenu({ registered: { data, failure }, chosen, onChange }: ToolsProps) {
  const descriptions = new Map(data?.data.map(({ name, description }) => [name, description]));
  // A kept conversation may name a tool that is gone, and it must be possible to switch that off.
  const names = [...new Set([...descriptions.keys(), ...chosen])];
  const toggle = (name: string) =>
    onChange(chosen.includes(name) ? chosen.filter((other) => other !== name) : [...chosen, name]);

  return (
    <Popover icon="tool" label="Tools" count={chosen.length}>
      {names.length > 0 && <p>Koine runs these itself when the model calls them.</p>}
      {names.map((name) => (
        <Checkbox
          key={name}
          label={name}
          hint={descriptions.has(name) ? descriptions.get(name) : "Not available now."}
          checked={chosen.includes(name)}
          onChange={() => toggle(name)}
        />
      ))}
      {data && !names.length && (
        <p>
          No tools are open to you. Webhooks are registered under <code>tools</code> in the config and MCP servers under{" "}
          <code>mcp</code>, and a key must be granted them.
        </p>
      )}
      {data?.unavailable.map((server) => (
        <Notice key={server} tone="warn">
          The MCP server {server} does not answer.
        </Notice>
      ))}
      {failure && <Notice tone="bad">{failure.message}</Notice>}
    </Popover>
  );
}

export function SettingsMenu({ settings, onChange }: { settings: Settings; onChange(settings: Settings): void }) {
  const bind = (name: keyof Settings) => ({
    value: settings[name] ?? "",
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) =>
      onChange({ ...settings, [name]: currentTarget.value }),
  });
  return (
    <Popover icon="sliders" label="Settings" count={Object.values(settings).filter(Boolean).length}>
      <div class="field">
        <label for="system">System prompt</label>
        <textarea id="system" rows={3} placeholder="How the model should behave" {...bind("system")} />
      </div>
      <div class="field-row">
        <Field
          label="Temperature"
          type="number"
          min={0}
          max={2}
          step={0.1}
          placeholder="default"
          {...bind("temperature")}
        />
        <Field label="Max tokens" type="number" min={1} placeholder="default" {...bind("maxTokens")} />
        <div class="field">
          <label for="effort">Reasoning</label>
          <select id="effort" {...bind("effort")}>
            <option value="">default</option>
            {EFFORTS.map((effort) => (
              <option key={effort}>{effort}</option>
            ))}
          </select>
        </div>
      </div>
    </Popover>
  );
}
