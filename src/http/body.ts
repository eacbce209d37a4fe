import { isUtf8 } from "node:buffer";
import { badRequest, KoineError, messageOf } from "../../providers/canonical/errors.ts";
import { MAX_JSON_DEPTH, nestsTooDeep, tryParse } from "../../providers/canonical/json.ts";

const LARGE_BODY = 32_768;
/** With more than one run of other characters in this many bytes, escaping them costs more than it saves. */
const BYTES_PER_ESCAPE = 256;

/** Every body is read as JSON, whatever its content type says: `curl -d` calls it a form. */
export function parseBody(bytes: Buffer, encoding = "identity"): unknown {
  if (!bytes.length) return undefined;
  if (encoding !== "identity")
    throw new KoineError("invalid_request", "Koine does not take compressed request bodies.", { status: 415 });
  if (!isUtf8(bytes)) throw badRequest("The request body is not valid UTF-8.");
  const json = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? bytes.subarray(3) : bytes;
  const text = jsonText(json);
  if (nestsTooDeep(text)) throw badRequest(`The request body's JSON is nested deeper than ${MAX_JSON_DEPTH} levels.`);
  try {
    // The error must give a position in the text as the client wrote it.
    return tryParse(text) ?? JSON.parse(json.toString());
  } catch (error) {
    throw badRequest(`The request body is not valid JSON: ${messageOf(error)}`);
  }
}

/**
 * Valid UTF-8 as JSON text of the same meaning. One dash in a long history sends all of it through V8's slow decoder and
 * doubles its size, a third of such a request's cost. So the few characters beyond ASCII are written as JSON escapes.
 */
function jsonText(bytes: Buffer): string {
  if (bytes.length < LARGE_BODY) return bytes.toString();
  const raw = bytes.toString("latin1");
  let text = "";
  let copied = 0;
  let allowance = bytes.length / BYTES_PER_ESCAPE;
  for (const { 0: run, index } of raw.matchAll(/[\x80-\xff]+/g)) {
    allowance -= 1 + run.length / 16;
    // After a backslash, an escape would turn invalid JSON into valid.
    if (allowance < 0 || raw[index - 1] === "\\") return bytes.toString();
    const escaped = bytes
      .toString("utf8", index, index + run.length)
      .replace(/[\s\S]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
    text += raw.slice(copied, index) + escaped;
    copied = index + run.length;
  }
  return text + raw.slice(copied);
}
