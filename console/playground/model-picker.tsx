import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Model } from "../api/shapes.ts";
import { compact, shortUsd } from "../lib/format.ts";
import { Icon } from "../ui/icon.tsx";

interface Props {
  label: string;
  offered: Model[];
  value: string;
  onChange(id: string): void;
}

/** A combobox over the offered models, which also takes any name that is typed. */
export function ModelPicker({ label, offered, value, onChange }: Props) {
  const id = useId();
  const input = useRef<HTMLInputElement>(null);
  const [open, setOpen] = useState(false);
  const [typed, setTyped] = useState<string>();
  const [active, setActive] = useState(-1);
  const options = open ? matching(offered, typed ?? "") : [];

  useLayoutEffect(() => {
    if (!input.current?.value) input.current?.focus();
  }, []);
  useLayoutEffect(() => {
    document.getElementById(`${id}-${active}`)?.scrollIntoView({ block: "nearest" });
  }, [id, active]);

  function close(chosen?: string) {
    if (chosen) onChange(chosen);
    setOpen(false);
    setTyped(undefined);
    setActive(-1);
  }

  function onKeyDown(event: KeyboardEvent) {
    if (event.key === "Enter") close(options[active]?.id ?? typed?.trim());
    else if (event.key === "Escape") close();
    else if (event.key === "ArrowDown") {
      setOpen(true);
      setActive(open ? Math.min(active + 1, options.length - 1) : 0);
    } else if (event.key === "ArrowUp") setActive(Math.max(active - 1, -1));
    else return;
    event.preventDefault();
  }

  return (
    <div class="model-picker">
      <input
        ref={input}
        type="text"
        role="combobox"
        aria-label={label}
        aria-expanded={open}
        aria-controls={id}
        aria-autocomplete="list"
        aria-activedescendant={options[active] && `${id}-${active}`}
        autocomplete="off"
        autocapitalize="none"
        spellcheck={false}
        placeholder="Choose or type a model"
        value={typed ?? value}
        onFocus={({ currentTarget }) => {
          currentTarget.select();
          setOpen(!value);
        }}
        onClick={() => setOpen(true)}
        onInput={({ currentTarget }) => {
          setTyped(currentTarget.value);
          setOpen(true);
          setActive(-1);
        }}
        onKeyDown={onKeyDown}
        onBlur={() => close(typed?.trim())}
      />
      <Icon name="chevron" />
      {open && (
        // Pressing on the list must not take the focus from the input, which would close it.
        <div id={id} class="model-list" role="listbox" tabIndex={-1} onMouseDown={(event) => event.preventDefault()}>
          {options.map((model, index) => (
            // biome-ignore lint/a11y/useKeyWithClickEvents: the input handles the keys
            <div
              key={model.id}
              id={`${id}-${index}`}
              role="option"
              tabIndex={-1}
              aria-selected={index === active}
              onClick={() => close(model.id)}
            >
              <span>{model.id}</span>
              <small>{factsOf(model)}</small>
            </div>
          ))}
          <p>Any provider:model works, listed or not. Prices are per million tokens.</p>
        </div>
      )}
    </div>
  );
}

function matching(offered: Model[], query: string): Model[] {
  const words = query.toLowerCase().split(/\s+/);
  return offered.filter(({ id }) => words.every((word) => id.toLowerCase().includes(word)));
}

function factsOf({ targets, price, context_window }: Model): string {
  if (targets) return `Alias for ${targets.join(", ")}`;
  const { input = 0, output = 0 } = price ?? {};
  const cost = input || output ? `${shortUsd(input)} in, ${shortUsd(output)} out` : price ? "Free" : "No known price";
  return context_window ? `${cost} · ${compact(context_window)} context` : cost;
}
