import { deflateRawSync, inflateRawSync } from "node:zlib";
import { z } from "zod";
import { tryParse } from "../../providers/canonical/json.ts";
import type { Seal } from "../../providers/canonical/messages.ts";

const PLAIN = "koine1.";
const DEFLATED = "koine1z.";
/** A long trace must travel with its signature, in one line of a stream, and some clients limit that line. */
const DEFLATE_FROM = 4096;
const MAX_INFLATED_PER_REQUEST = 64 * 2 ** 20;

const seal = z.object({
  issuer: z.string(),
  signature: z.string().optional(),
  text: z.string().optional(),
  tag: z.string().optional(),
});

/** Signed reasoning as an opaque string for the client to send back. It holds nothing that the client may not see. */
export function packSeal(value: Seal): string {
  const json = Buffer.from(JSON.stringify(value));
  return json.length < DEFLATE_FROM
    ? PLAIN + json.toString("base64url")
    : DEFLATED + deflateRawSync(json).toString("base64url");
}

export function isSealToken(token: string): boolean {
  return token.startsWith(PLAIN) || token.startsWith(DEFLATED);
}

export type SealReader = (token: string) => Seal | undefined;

/** Reads the tokens of one request. A damaged one is as good as none. */
export function sealReader(): SealReader {
  let allowance = MAX_INFLATED_PER_REQUEST;
  return (token) => {
    let bytes = Buffer.from(token.slice(token.indexOf(".") + 1), "base64url");
    try {
      if (token.startsWith(DEFLATED)) bytes = inflateRawSync(bytes, { maxOutputLength: allowance });
    } catch (error) {
      if (error instanceof RangeError) allowance = 0;
      return undefined;
    }
    allowance -= bytes.length;
    return seal.safeParse(tryParse(bytes.toString())).data;
  };
}
