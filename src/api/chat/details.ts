import { type JsonObject, nonEmpty } from "../../../providers/canonical/json.ts";
import type { AssistantPart } from "../../../providers/canonical/messages.ts";
import { count } from "../../../providers/canonical/usage.ts";
import { type Placed, unweave } from "../../../providers/canonical/weave.ts";
import { isSealToken, packSeal, type SealReader } from "../seal-token.ts";

/** A message's `reasoning_details`. They have the shape of OpenRouter's, which many clients already send back. */
export function writeDetails(parts: AssistantPart[]): JsonObject[] | undefined {
  if (!parts.some((part) => part.type === "reasoning")) return undefined;
  const details = unweave(parts).flatMap(({ text, calls, part }, index) => {
    if (part.type !== "reasoning" || !part.seal) return [];
    return [{ type: "reasoning.encrypted", index, data: `${packSeal(part.seal)}~${text}~${calls}` }];
  });
  return nonEmpty(details);
}

export function readDetails(details: JsonObject[], readSeal: SealReader): Placed[] {
  return details.flatMap(({ data }): Placed[] => {
    const [token = "", text, calls] = typeof data === "string" ? data.split("~") : [];
    const seal = isSealToken(token) && readSeal(token);
    return seal
      ? [{ text: count(Number(text)), calls: count(Number(calls)), part: { type: "reasoning", text: "", seal } }]
      : [];
  });
}
