import { destination, type Logger, pino } from "pino";

export type Log = Logger;

/** JSON lines on standard output. */
export function openLog(level: string): Log {
  return pino(
    { level, base: null, formatters: { level: (label) => ({ level: label }) } },
    batched(destination({ dest: 1, sync: true })),
  );
}

/** A write for each line would be a tenth of a small request's cost, so the lines of one tick share a write. */
function batched(output: { write(text: string): unknown }) {
  let pending = "";
  const flush = () => {
    if (pending) output.write(pending);
    pending = "";
  };
  process.on("exit", flush);
  return {
    write(line: string) {
      if (!pending) process.nextTick(flush);
      pending += line;
    },
  };
}
