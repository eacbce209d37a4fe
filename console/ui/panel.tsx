import type { ComponentChildren } from "preact";
import { useId } from "preact/hooks";

export function Panel({ title, note, children }: { title: string; note?: string; children: ComponentChildren }) {
  const id = useId();
  return (
    <section class="card panel" aria-labelledby={id}>
      <header>
        <h2 id={id}>{title}</h2>
        {note && <span>{note}</span>}
      </header>
      {children}
    </section>
  );
}

export function Figures({ figures }: { figures: { name: string; value: string; note: string }[] }) {
  return (
    <dl class="figures">
      {figures.map(({ name, value, note }) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd class="figure">{value}</dd>
          <dd>{note}</dd>
        </div>
      ))}
    </dl>
  );
}
