import type { CacheMark, Marked, Message, Part } from "../canonical/messages.ts";
import type { Fitting } from "./fitting.ts";

type Markable = Extract<Part, { type: "text" | "media" | "call" }>;

export function isMarkable(part: Part): part is Markable {
  return part.type !== "reasoning" && part.type !== "native";
}

/** Keeps the client's prompt-cache marks, as many as fit, and adds automatic ones where there is room. */
export function fitCacheMarks({ request, endpoint }: Fitting): void {
  const { cacheMarks: limit, cacheMarksOnTools } = endpoint.traits;
  // Everything that can bear a mark, in the order of the prompt.
  const places: Marked[] = cacheMarksOnTools ? [...request.tools] : [];
  for (const { parts } of request.messages) for (const part of parts) if (isMarkable(part)) places.push(part);
  const sent = places.filter((place) => place.cache);
  const cache = request.cache ?? (endpoint.autoCache ? "auto" : "off");
  if (!sent.length && cache === "off" && !request.tools.some((tool) => tool.cache)) return;

  const marks = new Map(sent.map((place) => [place, place.cache]));
  const end = places.at(-1);
  if (typeof cache === "object" && end) marks.set(end, end.cache ?? cache);
  // A later mark covers more of the prompt. The first is kept too, as other conversations share it.
  const surplus = [...marks.keys()].slice(limit > 1 ? 1 : 0);
  for (const place of surplus) if (marks.size > limit) marks.delete(place);

  // A longer-lived mark may not follow a shorter one, so ours stay out of a prompt that sets lifetimes.
  if (cache === "auto" && !sent.some((place) => place.cache?.ttl)) {
    const system = request.messages.findLast(({ role }) => role === "system")?.parts.findLast(isMarkable);
    for (const place of [end, system, cacheMarksOnTools ? request.tools.at(-1) : undefined]) {
      if (place && !marks.has(place) && marks.size < limit) marks.set(place, {});
    }
  }

  const remark = <T extends Marked>(place: T): T => {
    const mark: CacheMark | undefined = marks.get(place);
    return mark === place.cache ? place : { ...place, cache: mark };
  };
  request.tools = request.tools.map(remark);
  request.messages = request.messages.map(
    (message) =>
      ({ ...message, parts: message.parts.map((part) => (isMarkable(part) ? remark(part) : part)) }) as Message,
  );
}
