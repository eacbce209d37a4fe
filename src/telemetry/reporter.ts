import { messageOf } from "../../providers/canonical/errors.ts";
import type { Log } from "./log.ts";
import { Metrics, type Readings } from "./metrics.ts";
import type { RequestRecord } from "./record.ts";
import { logRequest } from "./request-log.ts";

const BATCH_MS = 20;

/** Turns finished requests into metrics and log lines: a moment later and several at a time, so that no answer waits for it. */
export class Reporter {
  readonly #log: Log;
  readonly #metrics = new Metrics();
  #finished: { record: RequestRecord; status: number; endedAt: number }[] = [];

  constructor(log: Log) {
    this.#log = log;
  }

  add(record: RequestRecord, status: number): void {
    if (this.#finished.push({ record, status, endedAt: performance.now() }) === 1)
      setTimeout(() => this.flush(), BATCH_MS);
  }

  flush(): void {
    const finished = this.#finished;
    this.#finished = [];
    for (const { record, status, endedAt } of finished) logRequest(this.#log, record, status, endedAt);
    for (const { record, status, endedAt } of finished) {
      try {
        this.#metrics.observe(record, status, endedAt);
      } catch (error) {
        // This runs from a timer, where a figure that a metric refuses would end the process.
        this.#log.error({ id: record.id, cause: messageOf(error) }, "a request could not be counted in the metrics");
      }
    }
  }

  /** The metrics, with every request that has finished. */
  async scrape(readings: Readings): Promise<{ text: string; contentType: string }> {
    this.flush();
    return { text: await this.#metrics.render(readings), contentType: this.#metrics.contentType };
  }
}
