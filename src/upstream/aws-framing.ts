import { EventStreamCodec } from "@smithy/eventstream-codec";
import { malformed } from "../../providers/common/failures.ts";
import { type Framer, MAX_FRAME_SIZE, type OnFrame } from "./framing.ts";

const LENGTH_SIZE = 4;
const MIN_FRAME_SIZE = 16;

const toText = (bytes: Uint8Array | string) => Buffer.from(bytes).toString();
const codec = new EventStreamCodec(toText, (text) => Buffer.from(text));

/** AWS's binary event stream. Each frame opens with its own length. */
export function awsFramer(onFrame: OnFrame): Framer {
  let pieces: Buffer[] = [];
  let size = 0;
  let needed = LENGTH_SIZE;
  return {
    push(bytes) {
      pieces.push(bytes);
      size += bytes.length;
      if (size < needed) return;
      let rest = pieces.length > 1 ? Buffer.concat(pieces) : bytes;
      for (needed = lengthOf(rest); rest.length >= needed; needed = lengthOf(rest)) {
        deliver(rest.subarray(0, needed), onFrame);
        rest = rest.subarray(needed);
      }
      [pieces, size] = [rest.length ? [rest] : [], rest.length];
    },
    end() {},
  };
}

function lengthOf(bytes: Buffer): number {
  if (bytes.length < LENGTH_SIZE) return LENGTH_SIZE;
  const length = bytes.readUInt32BE();
  if (length < MIN_FRAME_SIZE || length > MAX_FRAME_SIZE) throw malformed("something that is not an AWS event stream");
  return length;
}

function deliver(frame: Buffer, onFrame: OnFrame): void {
  const { headers, body } = decode(frame);
  const header = (name: string) => headers[name] && String(headers[name].value);
  const fault = header(":error-code");
  if (fault) onFrame(JSON.stringify({ message: header(":error-message") }), `${fault} error`);
  else onFrame(toText(body), header(":exception-type") ?? header(":event-type"));
}

function decode(frame: Buffer) {
  try {
    return codec.decode(frame);
  } catch {
    throw malformed("an event with a wrong checksum");
  }
}
