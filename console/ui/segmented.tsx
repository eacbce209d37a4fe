import { useId } from "preact/hooks";

interface Props<T> {
  label: string;
  options: readonly T[];
  value: T;
  nameOf?(option: T): string;
  onChange(value: T): void;
}

/** A row of radio buttons that look like one switch. */
export function Segmented<T>({ label, options, value, nameOf = String, onChange }: Props<T>) {
  const group = useId();
  return (
    <div class="segmented" role="radiogroup" aria-label={label}>
      {options.map((option) => (
        <label key={nameOf(option)}>
          <input type="radio" name={group} checked={option === value} onChange={() => onChange(option)} />
          {nameOf(option)}
        </label>
      ))}
    </div>
  );
}
