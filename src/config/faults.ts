import { pathText } from "../api/validate.ts";

export interface Fault {
  path: PropertyKey[];
  message: string;
  line?: number;
}

export type Complain = (path: PropertyKey[], message: string) => void;

/** Names every fault, one a line, as compilers do. It never quotes a value, which might be a secret. */
export class ConfigError extends Error {
  constructor(source: string, faults: Fault[]) {
    const describe = ({ path, message, line }: Fault) =>
      [line ? `${source}:${line}` : source, pathText(path), message].filter(Boolean).join(": ");
    super(
      faults
        .toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0))
        .map(describe)
        .join("\n"),
    );
  }
}
