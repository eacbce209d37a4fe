import { KoineError } from "../../providers/canonical/errors.ts";

/** Raise it with any change to what is stored, and migrate what older versions wrote. */
export const STORE_FORMAT = 1;

/**
 * An amount that stands on a meter until it is released or lapses. Every limit is made of these: a request counts
 * for 60 seconds, and a slot or a reservation for as long as its process renews it. Amounts are integers,
 * and the holds of one meter all have the same lifetime.
 */
export interface Hold {
  meter: string;
  id: string;
  amount: number;
  ttlMs: number;
}

/** A hold that is granted only while the meter, plus the counter if one is named, is under the limit. */
export interface Claim extends Hold {
  limit: number;
  counter?: string;
}

export interface Level {
  held: number;
  counted: number;
  /** Until the first of the meter's holds lapses. */
  freesInMs: number;
}

export const USAGE_FIELDS = [
  "requests",
  "input_tokens",
  "output_tokens",
  "cache_read_tokens",
  "cache_write_tokens",
  "reasoning_tokens",
  "nano_usd",
  "unpriced_requests",
] as const;
export type UsageTotals = Record<(typeof USAGE_FIELDS)[number], number>;

export interface UsageRow {
  /** YYYY-MM-DD, in UTC. */
  day: string;
  keyId: string;
  keyName: string;
  model: string;
  totals: UsageTotals;
}

/** Applied whole or not at all. A store that can fail after applying one must ignore a repeat of its id. */
export interface Change {
  id: string;
  release?: Pick<Hold, "meter" | "id">[];
  /** Replaces any hold of the same meter and id. */
  hold?: Hold[];
  add?: { counter: string; amount: number; ttlMs?: number }[];
  usage?: UsageRow[];
}

/** All stored client keys, as JSON by id. The revision changes whenever one of them does. */
export interface KeyTable {
  revision: string;
  records: string[];
}

/** Every method rejects with an "unavailable" error while the store cannot be reached. */
export interface Store {
  readonly kind: "sqlite" | "redis" | "memory";

  /** Grants all of the claims or none, in one atomic step. The levels are those from before. */
  claim(claims: Claim[]): Promise<{ granted: boolean; levels: Level[] }>;
  apply(change: Change): Promise<void>;
  /** Both days are included. */
  usage(from: string, to: string): Promise<UsageRow[]>;

  /** Undefined if the revision is still the one given. An empty table has the revision "". */
  keys(knownRevision?: string): Promise<KeyTable | undefined>;
  /** False, and no change, if the table is no longer at that revision. */
  saveKey(id: string, record: string, revision: string): Promise<boolean>;

  get(names: string[]): Promise<(string | undefined)[]>;
  put(values: [name: string, value: string][], ttlMs: number): Promise<void>;
  /** Lets values live at least this much longer. */
  extend(names: string[], ttlMs: number): Promise<void>;
  /** Deletes values and logs. */
  delete(names: string[]): Promise<void>;

  /** Adds to a log, renews its lifetime, and returns its new length. */
  append(log: string, entries: string[], ttlMs: number): Promise<number>;
  read(log: string, from?: number): Promise<string[]>;

  close(): Promise<void>;
}

export function storeDown(cause: string): KoineError {
  const message = "Koine cannot reach its store, and this request needs it.";
  return new KoineError("unavailable", message, { code: "store_unavailable", retryAfterMs: 1000, logged: cause });
}

export function checkFormat(found: number): void {
  if (found <= STORE_FORMAT) return;
  throw new Error(
    `it has format version ${found}, from a newer Koine; this one reads up to ${STORE_FORMAT}. Upgrade Koine`,
  );
}

export function isGranted(claims: Claim[], levels: Level[]): boolean {
  return levels.every(({ held, counted }, index) => held + counted < (claims[index]?.limit ?? 0));
}

export function emptyTotals(): UsageTotals {
  return Object.fromEntries(USAGE_FIELDS.map((field) => [field, 0])) as UsageTotals;
}

export function addTotals(sum: UsageTotals, more: UsageTotals): void {
  for (const field of USAGE_FIELDS) sum[field] += more[field];
}

/** Adds a row to a table of rows that are unique by day, key and model. */
export function addRow(rows: Map<string, UsageRow>, row: UsageRow): void {
  const name = `${row.day}\n${row.keyId}\n${row.model}`;
  const known = rows.get(name);
  if (known) addTotals(known.totals, row.totals);
  else rows.set(name, { ...row, totals: { ...row.totals } });
}

/** A value that was stored as JSON. What Koine wrote itself is trusted to have its type. */
export function parseStored<T>(json: string | undefined): T | undefined {
  return json === undefined ? undefined : (JSON.parse(json) as T);
}
