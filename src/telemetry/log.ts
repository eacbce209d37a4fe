import { type Logger, pino } from "pino";

export type Log = Logger;

/** JSON lines on standard output. */
export function openLog(level: string): Log {
  return pino({ level, base: null, formatters: { level: (label) => ({ level: label }) } });
}
