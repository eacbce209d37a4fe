import { type AssistantMessage, callsOf, type Message, sealsOf } from "../canonical/messages.ts";
import { EFFORTS, type Effort, isForced } from "../canonical/request.ts";
import type { Fitting } from "./fitting.ts";

const BUDGETS: Record<Effort, number> = {
  none: 0,
  minimal: 1024,
  low: 2048,
  medium: 8192,
  high: 16_384,
  xhigh: 32_768,
  max: 64_000,
};

/** How much of the output limit a thinking budget may take. The answer needs the rest. */
const BUDGET_SHARE = 0.8;

/** Settles whether, and how hard, the model thinks. */
export function fitReasoning(fitting: Fitting): void {
  const { request, endpoint, warn } = fitting;
  const { traits, model } = endpoint;
  const asked = request.effort;
  if (!traits.efforts.length) {
    if (asked && asked !== "none") warn("reasoning_effort", `${model} takes no reasoning effort.`);
    request.effort = undefined;
  } else if (asked && !traits.efforts.includes(asked)) {
    request.effort = nearest(asked, traits.efforts);
    warn(
      "reasoning_effort",
      `${model} has no effort "${asked}"; ${request.effort ? `"${request.effort}"` : "none"} was sent.`,
    );
  }
  request.thinks = (request.effort ?? traits.defaultEffort) !== "none";
  if (!request.thinks) return;

  if (request.tools.length && !traits.thinkingWithTools) {
    stopThinking(fitting, "it cannot think while it has tools on this API");
  } else if (isForced(request.toolChoice) && traits.forcedTool === "unless-thinking") {
    stopThinking(fitting, "it cannot think while a tool is forced");
  } else if (request.effort && traits.thinking === "budget") fitBudget(fitting, BUDGETS[request.effort]);
}

/** A request to think is never answered with "none". Ties go to the higher effort. */
function nearest(asked: Effort, efforts: Effort[]): Effort | undefined {
  const distance = (effort: Effort) => Math.abs(EFFORTS.indexOf(effort) - EFFORTS.indexOf(asked) - 0.1);
  return efforts.filter((effort) => effort !== "none").sort((a, b) => distance(a) - distance(b))[0];
}

function fitBudget(fitting: Fitting, wanted: number): void {
  const { request, endpoint } = fitting;
  const { budget, maxOutput = Infinity } = endpoint.traits;
  const [least, most] = budget;
  const limit = Math.min(request.parameters.max_tokens ?? Infinity, maxOutput);
  request.thinkingBudget = Math.max(least, Math.min(wanted, most, Math.floor(limit * BUDGET_SHARE)));
  if (limit <= least) stopThinking(fitting, `thinking needs an output limit above ${least} tokens`);
}

function stopThinking({ request, endpoint, warn }: Fitting, why: string): void {
  if (!endpoint.traits.efforts.includes("none")) return;
  Object.assign(request, { effort: "none", thinks: false, thinkingBudget: undefined });
  warn("reasoning_effort", `Reasoning was turned off for ${endpoint.model}: ${why}.`);
}

/** A tool turn that another model began, or whose signatures were lost, goes on by the provider's own way out. */
export function fitSignedTurn(fitting: Fitting): void {
  const { request, endpoint, warn } = fitting;
  const { signedTurns } = endpoint.traits;
  if (!request.thinks || signedTurns === "optional") return;
  const steps = openTurn(request.messages);
  if (!steps.some((step) => callsOf(step.parts).length)) return;
  if (signedTurns === "opening") {
    if (!opensSigned(steps[0])) stopThinking(fitting, "the open tool turn has no signed reasoning of its own");
  } else if (steps.some(lacksReasoning)) {
    warn("reasoning_details", "The open tool turn has no reasoning from this provider; a stand-in was sent.");
  }
}

function lacksReasoning({ parts }: AssistantMessage): boolean {
  return callsOf(parts).length > 0 && !parts.some((part) => part.type === "reasoning");
}

export function opensSigned(message: AssistantMessage | undefined): boolean {
  return sealsOf(message?.parts.slice(0, 1) ?? []).length > 0;
}

/** What the model has said since the user last spoke. */
function openTurn(messages: Message[]): AssistantMessage[] {
  const start = messages.findLastIndex((message) => message.role === "user" || message.role === "system");
  return messages.slice(start + 1).filter((message) => message.role === "assistant");
}
