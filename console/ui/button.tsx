import type { ButtonHTMLAttributes } from "preact";
import { Icon, type IconName } from "./icon.tsx";

interface Props extends ButtonHTMLAttributes<HTMLButtonElement> {
  look?: "primary" | "danger" | "outline" | "quiet";
  icon?: IconName;
}

export function Button({ look = "outline", icon, children, ...attributes }: Props) {
  return (
    <button type="button" class={`button ${look}`} {...attributes}>
      {icon && <Icon name={icon} />}
      {children}
    </button>
  );
}

export function IconButton({ icon, label, ...attributes }: Props & { icon: IconName; label: string }) {
  return (
    <button type="button" class="button quiet square" aria-label={label} title={label} {...attributes}>
      <Icon name={icon} />
    </button>
  );
}
