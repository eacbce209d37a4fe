import { setTimeout as sleep } from "node:timers/promises";
import type { Dispatcher } from "undici";
import { KoineError } from "../../providers/canonical/errors.ts";
import { Journal } from "../access/journal.ts";
import { Keyring } from "../access/keyring.ts";
import { Ledger } from "../access/ledger.ts";
import { Limits } from "../access/limits.ts";
import { SchemaChecks } from "../loop/schema-check.ts";
import { McpServers } from "../loop/tools/mcp.ts";
import { Health } from "../routing/health.ts";
import { Convoy } from "../runtime/convoy.ts";
import { Watchdog } from "../runtime/watchdog.ts";
import type { Store } from "../store/store.ts";
import type { Log } from "../telemetry/log.ts";
import { Reporter } from "../telemetry/reporter.ts";
import type { Tracer } from "../telemetry/span.ts";
import type { Exchange } from "./exchange.ts";
import type { Snapshot } from "./snapshot.ts";

/** After the drain: how long cancelled requests get to settle and to undo their tool calls. */
const WIND_DOWN_MS = 5000;
const DRAIN_POLL_MS = 20;

export interface Parts {
  store: Store;
  log: Log;
  dispatcher: Dispatcher;
  tracer?: Tracer;
}

/** What lives as long as the process does, and the requests that are under way. */
export class Gateway {
  readonly store: Store;
  readonly log: Log;
  readonly dispatcher: Dispatcher;
  readonly tracer: Tracer | undefined;
  readonly keyring: Keyring;
  readonly ledger: Ledger;
  readonly limits: Limits;
  readonly mcp: McpServers;
  readonly reporter: Reporter;
  readonly schemas = new SchemaChecks();
  readonly health = new Health();
  readonly convoy = new Convoy(() => this.#inFlight.size <= 1);
  readonly watchdog = new Watchdog();
  readonly #journal: Journal;
  readonly #inFlight = new Set<Exchange>();
  #snapshot: Snapshot;
  #draining = false;
  #drainUntil = 0;

  constructor(snapshot: Snapshot, { store, log, dispatcher, tracer }: Parts) {
    this.store = store;
    this.log = log;
    this.dispatcher = dispatcher;
    this.tracer = tracer;
    this.reporter = new Reporter(log);
    this.#journal = new Journal(store);
    this.keyring = new Keyring(store, log);
    this.ledger = new Ledger(this.#journal);
    this.limits = new Limits(this.#journal);
    this.mcp = new McpServers(dispatcher);
    this.#snapshot = snapshot;
    this.keyring.noteConfigured(snapshot.keys);
  }

  get snapshot(): Snapshot {
    return this.#snapshot;
  }

  get draining(): boolean {
    return this.#draining;
  }

  get inFlight(): number {
    return this.#inFlight.size;
  }

  /** How many writes wait for the store to come back. */
  get backlog(): number {
    return this.#journal.backlog;
  }

  /** Requests under way keep the snapshot that they have. */
  adopt(snapshot: Snapshot): void {
    this.keyring.noteConfigured(snapshot.keys);
    this.#snapshot = snapshot;
    this.reporter.flush();
    this.log.level = snapshot.config.log.level;
  }

  /** Every exchange that begins must be finished, even if this refuses it. */
  begin(exchange: Exchange): void {
    this.#inFlight.add(exchange);
    const busy = (message: string, code: string) =>
      new KoineError("unavailable", message, { code, retryAfterMs: 1000 });
    if (this.#draining) throw busy("Koine is shutting down.", "draining");
    if (this.#inFlight.size > exchange.snapshot.config.server.max_in_flight) {
      throw busy("Koine is at its limit of requests in flight.", "server_is_overloaded");
    }
  }

  finish(exchange: Exchange): void {
    if (!this.#inFlight.delete(exchange)) return;
    const { record, span } = exchange;
    const status = record.error?.status ?? 200;
    this.reporter.add(record, status);
    span?.end(
      {
        "http.response.status_code": status,
        "koine.model": record.model,
        "koine.key": record.keyName,
        "koine.run.status": record.run?.status,
      },
      status >= 500 ? (record.error?.code ?? record.error?.kind) : undefined,
    );
  }

  /**
   * Refuses new requests and waits for the others. What outlasts `drain_ms` is ended with an error.
   * `isSending` says whether finished answers are still on their way to slow readers.
   */
  async drain(isSending: () => boolean): Promise<void> {
    this.#draining = true;
    this.#drainUntil = performance.now() + this.#snapshot.config.server.drain_ms;
    while ((this.inFlight || isSending()) && performance.now() < this.#drainUntil) await sleep(DRAIN_POLL_MS);

    const reason = new KoineError("unavailable", "Koine shut down before this request had finished.", {
      code: "draining",
    });
    for (const { cancellation } of this.#inFlight) cancellation.cancel(reason);
    const deadline = performance.now() + WIND_DOWN_MS;
    while (this.inFlight && performance.now() < deadline) await sleep(DRAIN_POLL_MS);
  }

  cutDrainShort(): void {
    this.#drainUntil = 0;
  }

  async close(): Promise<void> {
    this.keyring.close();
    this.#journal.close();
    if (!(await this.ledger.close())) this.log.error("the store cannot be reached, so some usage was not recorded");
    await Promise.all([this.limits.close(), this.mcp.close(), this.tracer?.close(), this.store.close()]);
    this.reporter.flush();
  }
}
