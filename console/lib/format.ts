const numbers = (options: Intl.NumberFormatOptions) => new Intl.NumberFormat("en-US", options).format;
const dates = (options: Intl.DateTimeFormatOptions) =>
  new Intl.DateTimeFormat("en-US", { timeZone: "UTC", ...options }).format;

const cents = numbers({ style: "currency", currency: "USD" });
const fractionsOfCents = numbers({ style: "currency", currency: "USD", maximumSignificantDigits: 2 });

export const whole = numbers({ maximumFractionDigits: 0 });
export const compact = numbers({ notation: "compact", maximumFractionDigits: 1 });
/** For prices and axes: $3, $0.40, $0.00005. */
export const shortUsd = numbers({
  style: "currency",
  currency: "USD",
  maximumFractionDigits: 7,
  trailingZeroDisplay: "stripIfInteger",
});
export const shortDate = dates({ month: "short", day: "numeric" });
export const longDate = dates({ dateStyle: "medium" });

/** One answer often costs less than a cent, and must not look free. */
export function usd(amount: number): string {
  const isWholeCents = Math.abs(amount * 100 - Math.round(amount * 100)) < 1e-8;
  return amount < 0.1 && !isWholeCents ? fractionsOfCents(amount) : cents(amount);
}

export function duration(ms: number): string {
  const seconds = ms / 1000;
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (seconds < 1) return `${Math.round(ms)} ms`;
  if (minutes < 1) return `${Number(seconds.toFixed(1))} s`;
  if (hours < 1) return `${minutes} min`;
  return hours < 24 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

export function plural(count: number, noun: string): string {
  return `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
}
