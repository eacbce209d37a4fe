import { StringDecoder } from "node:string_decoder";
import { createParser } from "eventsource-parser";
import { tryParse } from "../../providers/canonical/json.ts";
import { malformed } from "../../providers/common/failures.ts";

/** Room for a generated image in one event, and a quick end to a line that never ends. */
export const MAX_FRAME_SIZE = 16 * 2 ** 20;

export type OnFrame = (data: string, name?: string) => void;

/** Finds the frames in a stream, wherever the network has cut it. */
export interface Framer {
  push(bytes: Buffer): void;
  end(): void;
}

function oversized(): Error {
  return malformed(`a stream event of over ${MAX_FRAME_SIZE / 2 ** 20} MB`);
}

export function sseFramer(onFrame: OnFrame): Framer {
  const text = new StringDecoder();
  let ended = false;
  const parser = createParser({
    maxBufferSize: MAX_FRAME_SIZE,
    onEvent: ({ data, event }) => {
      if (data && (!ended || isWhole(data))) onFrame(data, event);
    },
    onError: ({ type }) => {
      if (type === "max-buffer-size-exceeded") throw oversized();
    },
  });
  return {
    push: (bytes) => parser.feed(text.write(bytes)),
    end() {
      // Some servers leave out the blank line after their last event.
      ended = true;
      parser.feed("\n\n");
    },
  };
}

export function ndjsonFramer(onFrame: OnFrame): Framer {
  const text = new StringDecoder();
  let partial = "";
  return {
    push(bytes) {
      const lines = text.write(bytes).split("\n");
      lines[0] = partial + lines[0];
      partial = lines.pop() ?? "";
      if (partial.length > MAX_FRAME_SIZE) throw oversized();
      for (const line of lines) if (line.trim()) onFrame(line);
    },
    end() {
      if (isWhole(partial)) onFrame(partial);
    },
  };
}

/** What is left when a stream ends is a frame only if it was not cut in half. */
function isWhole(data: string): boolean {
  return data === "[DONE]" || tryParse(data) !== undefined;
}
