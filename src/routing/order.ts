import { hash } from "node:crypto";
import { sealsOf, textOf } from "../../providers/canonical/messages.ts";
import type { ModelRequest } from "../../providers/canonical/request.ts";
import type { Route, Target } from "./targets.ts";

/**
 * The order in which to try a route's targets. Balancing draws it by weight, from a hash of what names the conversation,
 * so every turn on every replica goes to the target that holds the prompt cache, with no state to keep.
 */
export function orderTargets({ targets, weights }: Route, request?: ModelRequest): Target[] {
  if (!weights) return targets;
  const conversation = request ? conversationOf(request) : String(Math.random());
  const issuer = request?.messages.flatMap(({ parts }) => sealsOf(parts)).at(-1)?.issuer;
  const ranked = targets.map((target, index) => {
    const draw = (hash("sha256", `${conversation} ${target.name}`, "buffer").readUInt32BE() + 0.5) / 2 ** 32;
    const signed = target.endpoints.some((endpoint) => endpoint.issuer === issuer);
    return { target, signed: Number(signed), score: (weights[index] ?? 0) / -Math.log(draw) };
  });
  // Signed reasoning is good only where it was issued, which after a failover is not where the hash points.
  return ranked.sort((a, b) => b.signed - a.signed || b.score - a.score).map(({ target }) => target);
}

function conversationOf({ parameters, messages }: ModelRequest): string {
  const opening = messages.slice(0, messages.findIndex(({ role }) => role === "user") + 1 || 1);
  return parameters.prompt_cache_key ?? hash("sha256", opening.map(({ parts }) => textOf(parts)).join("\n"));
}
