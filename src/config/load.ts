import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from "yaml";
import { messageOf } from "../../providers/canonical/errors.ts";
import { isObject } from "../../providers/canonical/json.ts";
import { problemsOf } from "../api/validate.ts";
import { type Env, expand } from "./env.ts";
import { type Complain, ConfigError, type Fault } from "./faults.ts";
import { type Config, configSchema } from "./schema.ts";
import { readText } from "./text.ts";

export interface LoadedConfig {
  config: Config;
  env: Env;
  /** What paths in the config are relative to. */
  folder: string;
  /** For faults that show only when the config is put to use. */
  complain: Complain;
  /** Throws a ConfigError if there have been any complaints. */
  assertSound(): void;
}

export function findConfigFile(flag: string | undefined, env: Env): string | undefined {
  return flag ?? (env.KOINE_CONFIG || (existsSync("koine.yaml") ? "koine.yaml" : undefined));
}

/** The config is fit for use only once `assertSound` has passed. */
export function loadConfig(file: string | undefined, env: Env): LoadedConfig {
  const source = file ?? "environment";
  const folder = resolve(file ? dirname(file) : ".");
  const lines = new LineCounter();
  const { document, written } = readDocument(file, lines);

  const faults: Fault[] = [];
  const complain: Complain = (path, message) => {
    // One cause is named once: an unset variable is not also a malformed value, nor its provider one without a URL.
    if (path.length && faults.some((known) => path.every((step, index) => step === known.path[index]))) return;
    const offset = offsetOf(document, path);
    faults.push({ path, message, line: offset === undefined ? undefined : lines.linePos(offset).line });
  };
  const assertSound = () => {
    if (faults.length) throw new ConfigError(source, faults);
  };

  const expandAll = (value: unknown, path: PropertyKey[]): unknown => {
    if (typeof value === "string") return expand(value, env, folder, (message) => complain(path, message));
    if (Array.isArray(value)) return value.map((item, index) => expandAll(item, [...path, index]));
    if (!isObject(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, expandAll(inner, [...path, key])]));
  };
  const expanded = expandAll(written ?? {}, []);
  let parsed = configSchema.safeParse(expanded);
  if (!parsed.success) {
    for (const { path, message } of problemsOf(parsed.error.issues)) {
      complain(path, message);
      leaveOut(expanded, path);
    }
    // If the rest can stand without the faulty fields, the checks that come later still name their faults too.
    parsed = configSchema.safeParse(expanded);
  }
  if (!parsed.success) throw new ConfigError(source, faults);
  return { config: parsed.data, env, folder, complain, assertSound };
}

/** Sections whose entries others refer to by name. Without an entry, each reference to it would look like a fault. */
const REFERRED_TO: PropertyKey[] = ["providers", "tools", "mcp"];

function leaveOut(config: unknown, path: PropertyKey[]): void {
  if (path.length <= 2 && REFERRED_TO.includes(path[0] ?? "")) return;
  const parent = path.slice(0, -1).reduce((value, step) => Object(value)[step], config);
  if (isObject(parent)) delete parent[String(path.at(-1))];
}

/** Common mistakes that the parser's own words do not explain. */
const SLIPS: [RegExp, string][] = [
  [/[[{].*[^"']\$\{|\[\$\{/, "inside { } or [ ], put quotes around a variable"],
  [/^ *\t/m, "indent with spaces, not tabs"],
  [/\u00a0/, "there is a no-break space here; type a plain one"],
  [/^```/m, "remove the ``` lines around the YAML"],
];

function readDocument(file: string | undefined, lines: LineCounter): { document: Document; written: unknown } {
  let faults: Fault[];
  try {
    const text = file ? readText(file) : "";
    const document = parseDocument(text, { lineCounter: lines, prettyErrors: false, merge: true });
    // An unknown tag is only a warning to the parser, and `key: !env NAME` would make the name a working key.
    const errors = [...document.errors, ...document.warnings];
    if (!errors.length) return { document, written: document.toJS() };
    faults = errors.map(({ message, pos: [offset] }) => {
      const { line } = lines.linePos(offset);
      // The parser quotes what it choked on, which may be a secret.
      const cause = message.replace(/: .*/s, "");
      // It often blames the line before the slip.
      const nearby = text
        .split("\n")
        .slice(line - 1, line + 1)
        .join("\n");
      const hint = SLIPS.find(([pattern]) => pattern.test(nearby))?.[1];
      return { path: [], line, message: hint ? `${cause} (${hint})` : cause };
    });
  } catch (error) {
    faults = [{ path: [], message: messageOf(error) }];
  }
  throw new ConfigError(file ?? "environment", faults);
}

/** Where the path, or as much of it as exists, stands in the file. */
function offsetOf(document: Document, path: PropertyKey[]): number | undefined {
  let node: unknown = document.contents;
  let offset: number | undefined;
  for (const step of path) {
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && String(key.value) === step) : undefined;
    node = isSeq(node) ? node.items[Number(step)] : pair?.value;
    const marker = pair?.key ?? node;
    if (!isNode(marker)) break;
    offset = marker.range?.[0];
  }
  return offset;
}
