import { type CallPart, callsOf, type Message } from "../../providers/canonical/messages.ts";
import type { Reply } from "../../providers/canonical/reply.ts";
import { type Placed, unweave, weave } from "../../providers/canonical/weave.ts";
import { DAY_MS } from "../access/budget.ts";
import type { Exchange } from "../gateway/exchange.ts";
import { couldBeId, newId } from "../runtime/ids.ts";
import { parseStored } from "../store/store.ts";

/** What the client was not shown, or will not echo, of an answer that ended in calls. It is kept under the first call's id. */
interface Remembered {
  /** Signed reasoning, and what the provider's own tools did. */
  placed?: Placed[];
  /** The turns of a loop, which the client saw as one message. */
  hidden?: Message[];
}

/** Marks the id of a call that has hidden turns behind it, so that their loss can be noticed. */
const HIDDEN_MARK = "call_h";

const nameOf = ({ key }: Exchange, callId: string) => `memory:${key.id}:${callId}`;

export function hasCalls(messages: Message[]): boolean {
  return messages.some(({ parts }) => parts.some((part) => part.type === "call"));
}

export async function rememberReasoning(exchange: Exchange, reply: Reply): Promise<void> {
  for (const { parts } of [reply, ...reply.alternatives]) {
    const [first] = callsOf(parts);
    const placed = unweave(parts);
    if (first && placed.length) await remember(exchange, first.id, { placed });
  }
}

/** Gives `call`, the first that the client is to see, the id under which the turns are kept. */
export function rememberHiddenTurns(exchange: Exchange, call: CallPart, hidden: Message[]): Promise<void> {
  call.id = newId(HIDDEN_MARK);
  return remember(exchange, call.id, { hidden });
}

/** A store that is down costs the next turn its memory, which is no reason to fail this one. */
function remember(exchange: Exchange, callId: string, value: Remembered): Promise<void> {
  return exchange.gateway.store.put([[nameOf(exchange, callId), JSON.stringify(value)]], DAY_MS).catch(() => {});
}

/** The client's history, with what Koine remembers of it put back. */
export async function recall(exchange: Exchange, messages: Message[]): Promise<Message[]> {
  const ids = messages.flatMap(({ parts }) => callsOf(parts).map(({ id }) => id)).filter(couldBeId);
  const values = ids.length
    ? await exchange.gateway.store.get(ids.map((id) => nameOf(exchange, id))).catch(() => [])
    : [];
  const found = new Map(ids.map((id, index) => [id, values[index]]));

  const restored: Message[] = [];
  // The calls that Koine ran itself. A Responses client sends its own view of them, which the restored turns replace.
  let ours: string[] = [];
  for (const message of messages) {
    if (message.role !== "assistant") {
      if (!isAbout(ours, message)) restored.push(message);
      continue;
    }
    const calls = callsOf(message.parts);
    const { placed, hidden } = parseStored<Remembered>(calls.map(({ id }) => found.get(id)).find(Boolean)) ?? {};
    if (hidden) {
      ours = hidden.flatMap((turn) => (turn.role === "tool" ? turn.callId : []));
      while (isAbout(ours, restored.at(-1))) restored.pop();
      restored.push(...hidden);
      continue;
    }
    if (calls.some(({ id }) => id.startsWith(`${HIDDEN_MARK}_`))) {
      exchange.record.warn(
        "messages",
        "The turns in which registered tools ran are no longer remembered, so the model may not see them.",
      );
    }
    restored.push(placed ? { ...message, parts: weave(message.parts, placed) } : message);
  }
  return restored;
}

function isAbout(callIds: string[], message: Message | undefined): boolean {
  if (!message || !callIds.length) return false;
  return message.role === "tool"
    ? callIds.includes(message.callId)
    : callsOf(message.parts).some(({ id }) => callIds.includes(id));
}
