// The built gateway inside the test's process, with functions in place of sockets: for more runs than HTTP has time for.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Dispatcher } from "undici";
import { parseChat } from "../../dist/src/api/chat/parse.js";
import { ChatStream } from "../../dist/src/api/chat/stream.js";
import { Gateway } from "../../dist/src/gateway/gateway.js";
import { loadSnapshot } from "../../dist/src/gateway/snapshot.js";
import { planRun } from "../../dist/src/loop/plan.js";
import { run } from "../../dist/src/loop/run.js";
import { Cancellation } from "../../dist/src/runtime/cancellation.js";
import { openStore } from "../../dist/src/store/open.js";
import { openLog } from "../../dist/src/telemetry/log.js";
import { RequestRecord } from "../../dist/src/telemetry/record.js";
import { atEnd } from "./koine.ts";

/** `answer(path, body)` gives `{ status, type, bytes }`, or nothing to leave the call hanging. */
class Network extends Dispatcher {
  #answer;

  constructor(answer) {
    super();
    this.#answer = answer;
  }

  dispatch({ path, body }, handler) {
    // Koine's own handler has undici's new interface, and the one behind `request` has the old.
    const controller = { abort() {} };
    handler.onRequestStart?.(controller);
    handler.onConnect?.((error) => handler.onError(error));
    queueMicrotask(() => {
      const { status = 200, type = "text/plain", bytes } = this.#answer(path, JSON.parse(body)) ?? {};
      if (!bytes) return;
      handler.onResponseStart?.(controller, status, { "content-type": type });
      handler.onResponseData?.(controller, bytes);
      handler.onResponseEnd?.(controller);
      handler.onHeaders?.(status, [], () => {});
      handler.onData?.(bytes);
      handler.onComplete?.([]);
    });
    return true;
  }
}

export async function startInProcess(config, folder, answer) {
  const file = join(folder, "koine.yaml");
  writeFileSync(file, JSON.stringify(config));
  const snapshot = await loadSnapshot(file, {});
  const parts = { store: await openStore("memory"), log: openLog("silent"), dispatcher: new Network(answer) };
  const gateway = new Gateway(snapshot, parts);
  atEnd(() => gateway.close());

  /** Begins a streamed Chat request. `written` grows for as long as the gateway writes, also after `ended`. */
  function stream(key, body) {
    const record = new RequestRecord("request", "chat");
    const exchange = { gateway, snapshot, key, record, cancellation: new Cancellation(), headers: {} };
    const written = [];
    const ask = parseChat({ ...body, stream: true, stream_options: { include_usage: true } });
    const sink = new ChatStream(ask, record, { blocked: false, write: (text) => written.push(text) });
    const ended = planRun(exchange, ask)
      .then((plan) => run(exchange, plan, sink))
      .then(
        (outcome) => sink.finish(outcome),
        (error) => sink.fail(error),
      );
    return { ...exchange, written, ended };
  }
  return { gateway, stream };
}
