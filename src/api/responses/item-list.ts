import type { z } from "zod";
import { badRequest } from "../../../providers/canonical/errors.ts";
import { typeOf } from "./items.ts";
import type { Item, itemsQuery } from "./schema.ts";

/** One page of a response's input items. */
export function listItems(responseId: string, input: Item[], { limit, order, after }: z.infer<typeof itemsQuery>) {
  const items = input.map((item, index) => inFull(item, responseId.slice("resp_".length) + index));
  if (order === "desc") items.reverse();
  // A client may send one item twice, and paging from its first place would never end.
  const start = items.findLastIndex(({ id }) => id === after) + 1;
  if (after && !start) throw badRequest(`This response has no input item "${after}".`, "after");
  const data = items.slice(start, start + limit);
  return {
    object: "list",
    data,
    first_id: data[0]?.id ?? null,
    last_id: data.at(-1)?.id ?? null,
    has_more: start + limit < items.length,
  };
}

/** A request may leave out an item's type, id and status, and give its content as a string. A list does not. */
function inFull(item: Item, idSuffix: string): Item {
  const type = typeOf(item);
  const id = item.id ?? `${type === "message" ? "msg" : "item"}_${idSuffix}`;
  const full = { ...item, type, id, status: item.status ?? "completed" };
  const { content: text, role } = item;
  if (typeof text !== "string") return full;
  const part =
    role === "assistant" ? { type: "output_text", text, annotations: [], logprobs: [] } : { type: "input_text", text };
  return { ...full, content: [part] };
}
