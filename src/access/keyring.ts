import { asKoineError, KoineError } from "../../providers/canonical/errors.ts";
import { sha256 } from "../runtime/ids.ts";
import { type Store, storeDown } from "../store/store.ts";
import type { Log } from "../telemetry/log.ts";
import type { KeysByDigest } from "./configured-keys.ts";
import { type ClientKey, fromStored, SECRET_PREFIX, type StoredKey } from "./key.ts";

const POLL_MS = 1000;
/** An older copy of the stored keys is not trusted, since a revocation must hold everywhere within 5 seconds. */
const TRUST_MS = 4000;

/** Tells who is calling, from the configured keys and a copy of the stored ones. */
export class Keyring {
  readonly #store: Store;
  readonly #log: Log;
  readonly #poller = setInterval(() => void this.refresh(), POLL_MS).unref();
  #stored: KeysByDigest = new Map();
  #revision: string | undefined;
  #readAt = -Infinity;
  #reading: Promise<void> | undefined;
  #fault: string | undefined;
  /** Never goes back to false: no reload, revocation or emptied store opens the door. */
  #locked = false;

  constructor(store: Store, log: Log) {
    this.#store = store;
    this.#log = log;
  }

  /** Whether any key has existed while this process ran. */
  get locked(): boolean {
    return this.#locked;
  }

  /** Why the store could not be read when last tried. */
  get storeFault(): string | undefined {
    return this.#fault;
  }

  get storedKeys(): Iterable<ClientKey> {
    return this.#stored.values();
  }

  noteConfigured(keys: KeysByDigest): void {
    this.#locked ||= keys.size > 0;
  }

  /** The key that has this secret, or undefined on a gateway with no keys. It is a promise only if the store must be asked. */
  identify(
    secret: string | undefined,
    configured: KeysByDigest,
  ): ClientKey | undefined | Promise<ClientKey | undefined> {
    const digest = secret && this.#locked ? sha256(secret) : "";
    const known = configured.get(digest);
    if (known) return known;
    // Another process may have created the key a moment ago, even the first key of all.
    const mayBeNew = secret?.startsWith(SECRET_PREFIX) && !this.#stored.has(digest);
    if (this.#isFresh() && !mayBeNew) return this.#stored.get(digest) ?? this.#decide(secret);
    return this.refresh().then(() => this.#decide(secret));
  }

  /** Resolves once a read that began after this call has ended. */
  async refresh(): Promise<void> {
    await this.#reading;
    this.#reading ??= this.#read().finally(() => {
      this.#reading = undefined;
    });
    return this.#reading;
  }

  close(): void {
    clearInterval(this.#poller);
  }

  #isFresh(): boolean {
    return performance.now() - this.#readAt < TRUST_MS;
  }

  #decide(secret: string | undefined): ClientKey | undefined {
    const key = secret ? this.#stored.get(sha256(secret)) : undefined;
    const needsStore = key || !this.#locked || (secret?.startsWith(SECRET_PREFIX) && this.#revision === undefined);
    if (needsStore && !this.#isFresh()) throw storeDown(this.#fault ?? "the stored keys are out of date");
    if (key || !this.#locked) return key;
    throw new KoineError(
      "unauthenticated",
      secret ? "This API key is not valid." : "Send an API key, as a bearer token.",
    );
  }

  async #read(): Promise<void> {
    const began = performance.now();
    try {
      const table = await this.#store.keys(this.#revision);
      if (table) {
        const records = table.records.map((record) => JSON.parse(record) as StoredKey);
        this.#stored = new Map(records.filter((key) => !key.revokedAt).map((key) => [key.sha256, fromStored(key)]));
        this.#locked ||= records.length > 0;
        this.#revision = table.revision;
      }
      if (this.#fault) this.#log.info("the store is back");
      this.#readAt = began;
      this.#fault = undefined;
    } catch (error) {
      const cause = asKoineError(error).details.logged ?? "unknown";
      if (!this.#fault) this.#log.error({ cause }, "the store cannot be reached");
      this.#fault = cause;
    }
  }
}
