import { isUtf8 } from "node:buffer";
import { badRequest, KoineError, messageOf } from "../../providers/canonical/errors.ts";
import { MAX_JSON_DEPTH, nestsTooDeep } from "../../providers/canonical/json.ts";

/** Every body is read as JSON, whatever its content type says: `curl -d` calls it a form. */
export function parseBody(bytes: Buffer, encoding = "identity"): unknown {
  if (!bytes.length) return undefined;
  if (encoding !== "identity")
    throw new KoineError("invalid_request", "Koine does not take compressed request bodies.", { status: 415 });
  if (!isUtf8(bytes)) throw badRequest("The request body is not valid UTF-8.");
  const text = bytes.toString("utf8", bytes[0] === 0xef ? 3 : 0);
  if (nestsTooDeep(text)) throw badRequest(`The request body's JSON is nested deeper than ${MAX_JSON_DEPTH} levels.`);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw badRequest(`The request body is not valid JSON: ${messageOf(error)}`);
  }
}
