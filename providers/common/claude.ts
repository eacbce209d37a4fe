import type { FittedRequest } from "../canonical/adapter.ts";
import type { JsonObject } from "../canonical/json.ts";
import type { Traits } from "../canonical/traits.ts";

/** The tag on the seal of a block that has data and no text. */
export const REDACTED = "redacted";

/** How Claude is asked to think, through Anthropic and through Bedrock alike. */
export function claudeThinking(request: FittedRequest, traits: Traits): { thinking?: JsonObject; effort?: string } {
  if (!request.thinks) return traits.defaultEffort === "none" ? {} : { thinking: { type: "disabled" } };
  if (traits.thinking === "budget") return { thinking: { type: "enabled", budget_tokens: request.thinkingBudget } };
  return { thinking: { type: "adaptive", display: "summarized" }, effort: request.effort };
}
