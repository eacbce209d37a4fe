import type { Backpressure } from "../runtime/cancellation.ts";

/** Where a stream's text goes. */
export interface Channel extends Backpressure {
  write(text: string): void;
}

/** Even if every character needs an escape, the line stays under the 128 KiB that some clients can read. */
export const MAX_DELTA_LENGTH = 16_000;

/** Cuts a long text into deltas, never inside a character. */
export function* deltasOf(text: string): Generator<string> {
  for (let start = 0; start < text.length; ) {
    const cut = start + MAX_DELTA_LENGTH;
    const end = (text.codePointAt(cut - 1) ?? 0) > 0xffff ? cut + 1 : cut;
    yield text.slice(start, end);
    start = end;
  }
}
