import type { Endpoint } from "../canonical/adapter.ts";
import { type Emit, perChoice } from "../canonical/events.ts";
import type { Fitted } from "../fit/index.ts";
import { stripCodeFence, textFromTool, unwrapRoot } from "./json-output.ts";
import { splitThinkTags } from "./think-tags.ts";

/** Long enough that it cannot be guessed, and short enough for every provider. */
const SOUND_ID = /^[\w-]{20,40}$/;

/** Undoes in the answer what fitting did to the request. Stages that a request does not need cost it nothing. */
export function restore(fitted: Fitted, { traits }: Endpoint, mintId: () => string, emit: Emit): Emit {
  const { request, outputPlan, clientNames } = fitted;
  // Built from the client's end backwards.
  const stages = (last: Emit): Emit => {
    const seen = new Set<string>();
    let next: Emit = (event) => {
      if (event.type !== "call") return last(event);
      const id = traits.ownCallIds && SOUND_ID.test(event.id) && !seen.has(event.id) ? event.id : mintId();
      seen.add(id);
      last({ ...event, id, name: clientNames?.get(event.name) ?? event.name });
    };
    if (outputPlan?.wrapped) next = unwrapRoot(next);
    if (outputPlan?.prompted) next = stripCodeFence(next);
    if (outputPlan?.tool) next = textFromTool(outputPlan.tool, next);
    return traits.thinkTags ? splitThinkTags(next) : next;
  };
  return (request.parameters.n ?? 1) > 1 ? perChoice(stages, emit) : stages(emit);
}
