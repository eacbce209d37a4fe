import { USAGE_FIELDS } from "./store.ts";

/** The step at index N takes a file from format N to N + 1. A released step never changes. */
export const MIGRATIONS = [
  `
  CREATE TABLE keys (id TEXT PRIMARY KEY, record TEXT NOT NULL);
  CREATE TABLE key_revision (revision TEXT NOT NULL);
  INSERT INTO key_revision VALUES ('');

  CREATE TABLE holds (meter TEXT, id TEXT, amount INTEGER NOT NULL, expires INTEGER NOT NULL, PRIMARY KEY (meter, id)) WITHOUT ROWID;
  CREATE INDEX holds_by_expiry ON holds (meter, expires);

  -- Running sums, so that a claim does not add up a minute's worth of holds.
  CREATE TABLE meters (meter TEXT PRIMARY KEY, held INTEGER NOT NULL) WITHOUT ROWID;
  CREATE TRIGGER hold_added AFTER INSERT ON holds BEGIN
    INSERT INTO meters VALUES (new.meter, new.amount) ON CONFLICT (meter) DO UPDATE SET held = held + new.amount;
  END;
  CREATE TRIGGER hold_changed AFTER UPDATE ON holds BEGIN
    UPDATE meters SET held = held - old.amount + new.amount WHERE meter = new.meter;
  END;
  CREATE TRIGGER hold_removed AFTER DELETE ON holds BEGIN
    UPDATE meters SET held = held - old.amount WHERE meter = old.meter;
  END;

  CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL, expires INTEGER NOT NULL) WITHOUT ROWID;

  CREATE TABLE usage (
    day TEXT, key_id TEXT, model TEXT, key_name TEXT NOT NULL,
    requests INTEGER, input_tokens INTEGER, output_tokens INTEGER, cache_read_tokens INTEGER, cache_write_tokens INTEGER,
    reasoning_tokens INTEGER, nano_usd INTEGER, unpriced_requests INTEGER,
    PRIMARY KEY (day, key_id, model)
  ) WITHOUT ROWID;

  -- A value or a log. Lifetimes stand apart from the contents, so that extending one rewrites no large row.
  CREATE TABLE lifetimes (name TEXT PRIMARY KEY, expires INTEGER NOT NULL) WITHOUT ROWID;
  CREATE INDEX lifetimes_by_expiry ON lifetimes (expires);
  CREATE TABLE contents (name TEXT NOT NULL, position INTEGER NOT NULL, value TEXT NOT NULL, UNIQUE (name, position));
  CREATE TRIGGER lifetime_ended AFTER DELETE ON lifetimes BEGIN
    DELETE FROM contents WHERE name = old.name;
  END;
  `,
];

const totals = USAGE_FIELDS.join(", ");

export const STATEMENTS = {
  begin: "BEGIN IMMEDIATE",
  commit: "COMMIT",

  lapse: "DELETE FROM holds WHERE meter = ? AND expires <= ?",
  level: `SELECT (SELECT held FROM meters WHERE meter = ?1), (SELECT min(expires) FROM holds WHERE meter = ?1),
    (SELECT value FROM counters WHERE name = ?2 AND expires > ?3)`,
  hold: "INSERT INTO holds VALUES (?, ?, ?, ?) ON CONFLICT (meter, id) DO UPDATE SET amount = excluded.amount, expires = excluded.expires",
  release: "DELETE FROM holds WHERE meter = ? AND id = ?",
  add: `INSERT INTO counters VALUES (?1, ?2, ?3)
    ON CONFLICT (name) DO UPDATE SET value = iif(expires > ?4, value, 0) + ?2, expires = ?3`,

  addUsage: `INSERT INTO usage (day, key_id, model, key_name, ${totals}) VALUES (?, ?, ?, ?${", ?".repeat(USAGE_FIELDS.length)})
    ON CONFLICT (day, key_id, model) DO UPDATE SET ${USAGE_FIELDS.map((field) => `${field} = ${field} + excluded.${field}`).join(", ")}`,
  usage: `SELECT day, key_id, model, key_name, ${totals} FROM usage WHERE day BETWEEN ? AND ?`,

  revision: "SELECT revision FROM key_revision",
  revise: "UPDATE key_revision SET revision = ? WHERE revision = ?",
  keys: "SELECT record FROM keys",
  saveKey: "INSERT INTO keys VALUES (?, ?) ON CONFLICT (id) DO UPDATE SET record = excluded.record",

  get: `SELECT wanted.key, contents.value FROM json_each(?) AS wanted
    CROSS JOIN lifetimes ON lifetimes.name = wanted.value CROSS JOIN contents ON contents.name = lifetimes.name WHERE expires > ?`,
  write: "INSERT INTO contents VALUES (?, ?, ?) ON CONFLICT (name, position) DO UPDATE SET value = excluded.value",
  live: "INSERT INTO lifetimes VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET expires = excluded.expires",
  extend:
    "UPDATE lifetimes SET expires = ?2 WHERE name IN (SELECT value FROM json_each(?1)) AND expires > ?3 AND expires < ?2",
  delete: "DELETE FROM lifetimes WHERE name IN (SELECT value FROM json_each(?))",
  deleteIfExpired: "DELETE FROM lifetimes WHERE name = ? AND expires <= ?",
  length: "SELECT max(position) + 1 FROM contents WHERE name = ?",
  read: "SELECT value FROM lifetimes JOIN contents USING (name) WHERE name = ? AND position >= ? AND expires > ? ORDER BY position",

  sweepValues: "DELETE FROM lifetimes WHERE name IN (SELECT name FROM lifetimes WHERE expires <= ? LIMIT ?)",
  sweepHolds: "DELETE FROM holds WHERE expires <= ?",
  sweepCounters: "DELETE FROM counters WHERE expires <= ?",
};
