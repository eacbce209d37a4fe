import type { Decoder } from "../../providers/canonical/adapter.ts";
import { isObject, type JsonObject, parseExact } from "../../providers/canonical/json.ts";
import { httpFailure, malformed } from "../../providers/common/failures.ts";
import type { Framer, OnFrame } from "./framing.ts";

const MAX_ANSWER_SIZE = 256 * 2 ** 20;
const MAX_ERROR_SIZE = 64 * 2 ** 10;

/** Takes in one response body. Both methods throw a KoineError when the answer turns out to be a failure. */
export interface BodyReader {
  push(bytes: Buffer): void;
  /** The connection has ended, or there is no need to wait for that. */
  end(): void;
  readonly progress: Decoder["progress"];
}

export type ResponseHeaders = Record<string, string | string[] | undefined>;

export function errorReader(status: number, headers: ResponseHeaders): BodyReader {
  let text = Buffer.alloc(0);
  const fail = () => {
    const failure = httpFailure(status, text.toString());
    throw failure.with(failure.message, { retryAfterMs: retryAfterMs(headers) ?? failure.details.retryAfterMs });
  };
  return {
    // The status has said enough, so a body that stalls is not waited for.
    progress: "complete",
    push(bytes) {
      text = Buffer.concat([text, bytes]);
      if (text.length > MAX_ERROR_SIZE) fail();
    },
    end: fail,
  };
}

function retryAfterMs(headers: ResponseHeaders): number | undefined {
  const given = String(headers["retry-after"]);
  const candidates = [Number(headers["retry-after-ms"]), Number(given) * 1000, Date.parse(given) - Date.now()];
  const ms = candidates.find(Number.isFinite);
  return ms === undefined ? undefined : Math.max(0, ms);
}

export function jsonReader(onBody: (body: JsonObject) => void): BodyReader {
  const pieces: Buffer[] = [];
  let size = 0;
  return {
    progress: "open",
    push(bytes) {
      // An HTML page or an endless line of garbage shows itself at once.
      if (!size) checkOpening(bytes);
      size += bytes.length;
      if (size > MAX_ANSWER_SIZE) throw malformed(`an answer of over ${MAX_ANSWER_SIZE / 2 ** 20} MB`);
      pieces.push(bytes);
    },
    end() {
      const body = parseExact(
        (pieces.length === 1 && pieces[0] ? pieces[0] : Buffer.concat(pieces)).toString().trimStart(),
      );
      if (!isObject(body)) throw malformed(size ? "an answer that is not a JSON object" : "an empty answer");
      onBody(body);
    },
  };
}

function checkOpening(bytes: Buffer): void {
  const opening = bytes.toString("latin1", 0, 16).trimStart()[0];
  if (opening === "<") throw htmlInstead();
  if (opening && opening !== "{" && opening !== "\xef") throw malformed("an answer that is not a JSON object");
}

export function htmlInstead(): Error {
  return malformed("an HTML page instead of an answer; check its base_url");
}

export function streamReader(decoder: Decoder, frame: (onFrame: OnFrame) => Framer): BodyReader {
  let framed = false;
  const framer = frame((data, name) => {
    framed = true;
    if (decoder.progress !== "closed") decoder.frame(data, name);
  });
  return {
    get progress() {
      return decoder.progress;
    },
    push: framer.push,
    end() {
      framer.end();
      if (decoder.progress !== "open") return decoder.end();
      throw malformed(framed ? "a stream that was cut off before its end" : "a stream with no event in it");
    },
  };
}
