import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { Button } from "./button.tsx";
import type { IconName } from "./icon.tsx";

interface Props {
  icon: IconName;
  label: string;
  /** How many of its choices are in use. */
  count: number;
  children: ComponentChildren;
}

/** A button with a panel, which closes on Escape and when the pointer or the focus goes elsewhere. */
export function Popover({ icon, label, count, children }: Props) {
  const [open, setOpen] = useState(false);
  const ref = useRef<HTMLDivElement>(null);

  useLayoutEffect(() => {
    if (!open) return;
    const listening = new AbortController();
    const closeIfOutside = ({ target }: Event) => setOpen(Boolean(ref.current?.contains(target as Node)));
    const closeOnEscape = ({ key }: KeyboardEvent) => {
      if (key !== "Escape") return;
      ref.current?.querySelector("button")?.focus();
      setOpen(false);
    };
    document.addEventListener("pointerdown", closeIfOutside, listening);
    document.addEventListener("focusin", closeIfOutside, listening);
    document.addEventListener("keydown", closeOnEscape, listening);
    return () => listening.abort();
  }, [open]);

  return (
    <div ref={ref}>
      <Button look="quiet" icon={icon} aria-expanded={open} onClick={() => setOpen(!open)}>
        {label}
        {count > 0 && <span class="count">{count}</span>}
      </Button>
      {open && (
        <div class="popover" tabIndex={-1}>
          {children}
        </div>
      )}
    </div>
  );
}
