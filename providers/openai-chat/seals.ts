import { isObject, type JsonObject, tryParse } from "../canonical/json.ts";
import type { Seal } from "../canonical/messages.ts";

/** The signature is a list of OpenRouter's `reasoning_details`, as JSON. */
export const DETAILS = "details";
/** The signature is Gemini's, and goes on the next call. */
export const ON_CALL = "call";

const GROWING_FIELDS = ["text", "summary", "signature", "data"];

/** Details are streamed in fragments, which must go back joined. */
export function addDetail(details: JsonObject[], fragment: JsonObject): void {
  const last = details.at(-1);
  const continues = last && last.type === fragment.type && last.index === fragment.index;
  if (!continues || fragment.type === "reasoning.encrypted") {
    details.push({ ...fragment });
    return;
  }
  for (const field of GROWING_FIELDS) {
    if (typeof fragment[field] === "string") last[field] = `${last[field] ?? ""}${fragment[field]}`;
  }
}

/** A detail may name its call by id. Ids are rewritten on the way, so the call's position is kept instead. */
export function sealDetails(details: JsonObject[], callIds: unknown[], issuer: string): Seal | undefined {
  if (!details.some((detail) => detail.signature || detail.data)) return undefined;
  const placed = details.map((detail) => {
    const call = detail.id ? callIds.indexOf(detail.id) : -1;
    return call < 0 ? detail : { ...detail, id: call };
  });
  return { issuer, tag: DETAILS, signature: JSON.stringify(placed) };
}

export function unsealDetails({ signature = "" }: Seal, callIds: string[]): JsonObject[] {
  const details = tryParse(signature);
  if (!Array.isArray(details)) return [];
  return details
    .filter(isObject)
    .map((detail) => (typeof detail.id === "number" ? { ...detail, id: callIds[detail.id] } : detail));
}
