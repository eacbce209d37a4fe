import { randomBytes } from "node:crypto";
import { badRequest, KoineError } from "../../providers/canonical/errors.ts";
import { DEFAULT_PERIOD, type KeyChange, type KeySettings } from "../config/key-schema.ts";
import { newId, sha256 } from "../runtime/ids.ts";
import type { Store } from "../store/store.ts";
import { readBudgets } from "./budget.ts";
import type { KeysByDigest } from "./configured-keys.ts";
import { type ClientKey, fromStored, hasPassthrough, SECRET_PREFIX, type StoredKey } from "./key.ts";

/** Creates, lists, changes and revokes stored keys, for the admin routes and for the command line. */
export class KeyAdmin {
  readonly #store: Store;
  readonly #configured: ClientKey[];

  constructor(store: Store, configured: KeysByDigest) {
    this.#store = store;
    this.#configured = [...configured.values()];
  }

  async list() {
    const { records } = await this.#table();
    const live = records.filter((record) => !record.revokedAt).sort((a, b) => a.createdAt - b.createdAt);
    return this.#describe([...this.#configured, ...live.map(fromStored)], live);
  }

  /** The answer holds the secret, which is not kept. */
  async create({ name, ...settings }: KeySettings & { name: string }) {
    const secret = newSecret();
    const record = await this.#save((records) => {
      if ([...this.#configured, ...records.filter((key) => !key.revokedAt)].some((key) => key.name === name)) {
        throw new KoineError("conflict", `A key named "${name}" exists already.`, {
          param: "name",
          code: "key_exists",
        });
      }
      if (!settings.admin && !records.length && !this.#configured.length) {
        throw badRequest("The first key must be an admin's: once there is a key, managing keys takes one.", "admin");
      }
      return { id: newId("key"), name, sha256: sha256(secret), createdAt: Date.now(), settings };
    });
    return this.#present(record, secret);
  }

  async change(name: string, { rotate, ...changes }: KeyChange) {
    const secret = rotate ? newSecret() : undefined;
    const record = await this.#save((records) => {
      const key = this.#find(name, records);
      const merged = { ...key.settings, ...changes };
      if (changes.budget) merged.budget = { period: key.settings.budget?.period ?? DEFAULT_PERIOD, ...changes.budget };
      const settings = Object.entries(merged).filter(([, value]) => value != null);
      return { ...key, sha256: secret ? sha256(secret) : key.sha256, settings: Object.fromEntries(settings) };
    });
    return this.#present(record, secret);
  }

  async revoke(name: string): Promise<void> {
    await this.#save((records) => ({ ...this.#find(name, records), sha256: "", revokedAt: Date.now() }));
  }

  #find(name: string, records: StoredKey[]): StoredKey {
    const found = records.find((key) => key.name === name && !key.revokedAt);
    if (found) return found;
    if (this.#configured.some((key) => key.name === name)) {
      throw new KoineError("conflict", `The key "${name}" comes from the config. Change it there.`, {
        code: "key_in_config",
      });
    }
    throw new KoineError("not_found", `There is no key named "${name}".`, { code: "key_not_found" });
  }

  async #table() {
    const { revision = "", records = [] } = (await this.#store.keys()) ?? {};
    return { revision, records: records.map((record) => JSON.parse(record) as StoredKey) };
  }

  /** Decides again if another process changed the keys in between, so that names stay unique. */
  async #save(decide: (records: StoredKey[]) => StoredKey): Promise<StoredKey> {
    for (;;) {
      const { revision, records } = await this.#table();
      const record = decide(records);
      if (await this.#store.saveKey(record.id, JSON.stringify(record), revision)) return record;
    }
  }

  async #present(record: StoredKey, secret: string | undefined) {
    const [description] = await this.#describe([fromStored(record)], [record]);
    return { ...description, key: secret };
  }

  async #describe(keys: ClientKey[], records: StoredKey[]) {
    const budgets = await readBudgets(this.#store, keys);
    const created = new Map(records.map(({ id, createdAt }) => [id, Math.floor(createdAt / 1000)]));
    return keys.map((key) => ({
      object: "key",
      ...key,
      admin: key.admin ?? false,
      passthrough: hasPassthrough(key),
      created_at: created.get(key.id) ?? null,
      ...budgets.get(key),
    }));
  }
}

export type KeyDescription = Awaited<ReturnType<KeyAdmin["list"]>>[number];

function newSecret(): string {
  return SECRET_PREFIX + randomBytes(32).toString("base64url");
}
