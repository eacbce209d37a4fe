export type JsonObject = Record<string, unknown>;

export const MAX_JSON_DEPTH = 128;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The parsed value, or undefined if the text is not JSON. */
export function tryParse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Whether JSON text nests deeper than recursive code can safely follow. It looks before anything is built. */
export function nestsTooDeep(text: string): boolean {
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') at = endOfString(text, at);
    else if (char === "}" || char === "]") depth--;
    else if ((char === "{" || char === "[") && ++depth > MAX_JSON_DEPTH) return true;
  }
  return false;
}

function endOfString(text: string, opening: number): number {
  for (let at = text.indexOf('"', opening + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text[at - 1 - backslashes] === "\\") backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return text.length;
}

// A double cannot hold a 64-bit id. Between parseExact and stringifyExact, such an integer is a marked string.
const LONG_INTEGER = /[:,[]\s*-?\d{16,}\s*[,\]}]/;
const MARK = "\\udc00#";
const MARKED_INTEGER = /(?<!\\)"\\udc00#(-?\d+)"/g;

/** Like `tryParse`, for JSON that holds tool arguments: `stringifyExact` gives its long integers back unrounded. */
export function parseExact(text: string): unknown {
  const value = tryParse(text);
  if (value === undefined || !LONG_INTEGER.test(text)) return value;
  const token = /"|-?\d[\d.eE+-]*/g;
  let marked = "";
  let copied = 0;
  for (let match = token.exec(text); match; match = token.exec(text)) {
    const [found] = match;
    if (found === '"') token.lastIndex = endOfString(text, match.index) + 1;
    else if (/^-?\d+$/.test(found) && !Number.isSafeInteger(Number(found))) {
      marked += `${text.slice(copied, match.index)}"${MARK}${found}"`;
      copied = token.lastIndex;
    }
  }
  return JSON.parse(marked + text.slice(copied));
}

/** Also replaces half of a surrogate pair, which providers refuse, with U+FFFD. */
export function stringifyExact(value: unknown): string {
  const text = JSON.stringify(value);
  if (!text.includes("\\ud")) return text;
  return text
    .replace(MARKED_INTEGER, "$1")
    .replace(/\\\\|\\ud[89a-f][\da-f]{2}/g, (found) => (found === "\\\\" ? found : "\ufffd"));
}

/** Merges objects at every depth. Anything else in `over` replaces what was there. */
export function deepMerge(base: JsonObject, over: JsonObject): JsonObject {
  const merged = Object.entries(over).map(([key, value]) => {
    const under = Object.hasOwn(base, key) ? base[key] : undefined;
    return [key, isObject(under) && isObject(value) ? deepMerge(under, value) : value];
  });
  return { ...base, ...Object.fromEntries(merged) };
}

/** The fields that are not in `known` and not null; undefined if there are none. */
export function otherFields(object: object, known: ReadonlySet<string>): JsonObject | undefined {
  let others: JsonObject | undefined;
  for (const key in object) {
    const value = (object as JsonObject)[key];
    if (known.has(key) || value == null || key === "__proto__") continue;
    others ??= {};
    others[key] = value;
  }
  return others;
}

/** The object, or undefined if it would serialize as `{}`. */
export function unlessEmpty<T extends object>(object: T): T | undefined {
  for (const key in object) if (object[key] !== undefined) return object;
  return undefined;
}

export function nonEmpty<T>(list: T[] | undefined): T[] | undefined {
  return list?.length ? list : undefined;
}

/**
 * `{ ...base, ...more }`, for the hot path. When a spread adds a field, V8 in Node 20 gives each result a hidden class
 * of its own, which takes ten times as long and slows all code that reads the object afterwards.
 */
export function extend<Base extends object, More extends object>(
  base: Base,
  more: More,
): Omit<Base, keyof More> & More {
  return Object.assign({}, base, more);
}
