import { type JsonObject, stringifyExact } from "../../providers/canonical/json.ts";

const LONG_LIST = 8;

/**
 * A request's bytes. A long history is written message by message: as one string it would be made two bytes a character
 * by a single dash or arrow, and be too large for the young heap, which together triple the cost.
 */
export function serialize(body: JsonObject): Buffer {
  const isLong = (value: unknown): value is unknown[] => Array.isArray(value) && value.length > LONG_LIST;
  if (!Object.values(body).some(isLong)) return Buffer.from(stringifyExact(body));

  const pieces: string[] = [];
  for (const [name, value] of Object.entries(body)) {
    if (value === undefined) continue;
    pieces.push(`${pieces.length ? "," : "{"}${stringifyExact(name)}:`);
    if (isLong(value)) {
      for (const [index, item] of value.entries()) pieces.push(index ? "," : "[", stringifyExact(item));
      pieces.push("]");
    } else pieces.push(stringifyExact(value));
  }
  pieces.push("}");

  const bytes = Buffer.allocUnsafe(pieces.reduce((size, piece) => size + Buffer.byteLength(piece), 0));
  pieces.reduce((offset, piece) => offset + bytes.write(piece, offset), 0);
  return bytes;
}
