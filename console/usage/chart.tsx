import { useState } from "preact/hooks";
import { shortDate } from "../lib/format.ts";
import { colourOf, type Series, ticksUpTo } from "./series.ts";

const MAX_DATE_LABELS = 5;
const BAR_SHARE = 0.7;

interface Props {
  label: string;
  days: string[];
  series: Series[];
  format(value: number): string;
  formatTick(value: number): string;
}

const percent = (fraction: number) => `${fraction * 100}%`;
const dateOf = (day = "") => shortDate(new Date(day));

/** A stacked bar for each day. An unseen slider lies over it, so that keys and screen readers can pick a day too. */
export function Chart({ label, days, series, format, formatTick }: Props) {
  const [picked, setPicked] = useState<number>();
  const heightAt = (day: number, layers = series.length) =>
    series.slice(0, layers).reduce((total, { values }) => total + (values[day] ?? 0), 0);
  const highest = Math.max(...days.map((_, day) => heightAt(day)));
  const ticks = ticksUpTo(highest);
  const top = ticks.at(-1) ?? 1;
  const last = days.length - 1;
  const current = Math.min(picked ?? last, last);
  const labelEvery = Math.ceil(days.length / MAX_DATE_LABELS);
  const x = (day: number) => percent(day / days.length);
  const y = (value: number) => percent(1 - value / top);

  function pickAt({ currentTarget, offsetX }: { currentTarget: HTMLElement; offsetX: number }) {
    setPicked(Math.max(0, Math.floor((offsetX / currentTarget.clientWidth) * days.length)));
  }

  return (
    <div class="chart">
      <svg role="img" aria-label={label}>
        {picked !== undefined && <rect class="picked" x={x(current)} width={x(1)} height="100%" />}
        {highest === 0 && (
          <text x="50%" y="50%" text-anchor="middle">
            None in this period
          </text>
        )}
        {ticks.map((tick) => (
          <g key={tick}>
            <line x2="100%" y1={y(tick)} y2={y(tick)} />
            <text y={y(tick)} dx="-8" dy="4" text-anchor="end">
              {formatTick(tick)}
            </text>
          </g>
        ))}
        {days.map((date, day) => (
          <g key={date}>
            {series.map(({ name, values: { [day]: value = 0 } }, rank) =>
              value ? (
                <rect
                  key={name}
                  class={`bar ${colourOf(rank)}`}
                  x={x(day + (1 - BAR_SHARE) / 2)}
                  y={y(heightAt(day, rank + 1))}
                  width={x(BAR_SHARE)}
                  height={percent(value / top)}
                />
              ) : null,
            )}
            {(last - day) % labelEvery === 0 && (
              <text x={x(day + 0.5)} y="100%" dy="20" text-anchor="middle">
                {dateOf(date)}
              </text>
            )}
          </g>
        ))}
      </svg>
      <input
        type="range"
        aria-label="Day"
        aria-valuetext={`${dateOf(days[current])}: ${format(heightAt(current))}`}
        max={last}
        value={current}
        onInput={({ currentTarget }) => setPicked(currentTarget.valueAsNumber)}
        onFocus={() => setPicked(current)}
        onBlur={() => setPicked(undefined)}
        onPointerMove={pickAt}
        onMouseLeave={() => setPicked(undefined)}
      />
      {picked !== undefined && (
        <div class={current > last / 2 ? "readout left" : "readout right"}>
          <p>
            <b>{dateOf(days[current])}</b> <b>{format(heightAt(current))}</b>
          </p>
          {series.map(({ name, values }, rank) => (
            <p key={name}>
              <span class={`swatch ${colourOf(rank)}`}>{name}</span> {format(values[current] ?? 0)}
            </p>
          ))}
        </div>
      )}
    </div>
  );
}

export function Legend({ series }: { series: Series[] }) {
  return (
    <ul class="legend">
      {series.map(({ name }, rank) => (
        <li key={name} class={`swatch ${colourOf(rank)}`}>
          {name}
        </li>
      ))}
    </ul>
  );
}
