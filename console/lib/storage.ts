// The browser's storage, as JSON. It may be blocked or full, and the console must still work.

type Area = "localStorage" | "sessionStorage";

const PREFIX = "koine.";

export function load(name: string, area: Area = "localStorage"): unknown {
  try {
    return JSON.parse(window[area].getItem(PREFIX + name) ?? "null") ?? undefined;
  } catch {
    return undefined;
  }
}

/** Undefined removes the item. Returns whether the browser did as asked. */
export function save(name: string, value: unknown, area: Area = "localStorage"): boolean {
  try {
    if (value === undefined) window[area].removeItem(PREFIX + name);
    else window[area].setItem(PREFIX + name, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

export function loadAll(namePrefix: string): unknown[] {
  try {
    const items = Object.keys(localStorage).filter((item) => item.startsWith(PREFIX + namePrefix));
    return items.map((item) => load(item.slice(PREFIX.length)));
  } catch {
    return [];
  }
}
