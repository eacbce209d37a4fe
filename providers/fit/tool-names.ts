import type { Message } from "../canonical/messages.ts";
import { standIn } from "../common/stand-in.ts";
import type { Fitting } from "./fitting.ts";

const MAX_NAME_LENGTH = 64;

/** Gives legal names to tools and to their calls in the history, and returns the way back. */
export function renameTools({ request, endpoint }: Fitting): Map<string, string> | undefined {
  const names = new Set(request.tools.map(({ name }) => name));
  for (const { parts } of request.messages) for (const part of parts) if (part.type === "call") names.add(part.name);
  if (!names.size) return undefined;

  const legal = new RegExp(endpoint.traits.toolNamePattern);
  const qualified = new Set(request.tools.filter((tool) => tool.namespace).map(({ name }) => name));
  const illegal = [...names].filter((name) => !legal.test(name) && !qualified.has(name));
  if (!illegal.length) return undefined;

  const renamed = new Map<string, string>();
  for (const name of illegal) {
    let candidate = name.replace(/[^\w-]/g, "_");
    if (!legal.test(candidate.slice(0, MAX_NAME_LENGTH))) candidate = `_${candidate}`;
    if (names.has(candidate) || candidate.length > MAX_NAME_LENGTH) {
      const suffix = `_${standIn(name)}`;
      candidate = candidate.slice(0, MAX_NAME_LENGTH - suffix.length) + suffix;
    }
    names.add(candidate);
    renamed.set(name, candidate);
  }
  const rename = <T extends { name: string }>(named: T): T => ({
    ...named,
    name: renamed.get(named.name) ?? named.name,
  });
  request.tools = request.tools.map(rename);
  if (typeof request.toolChoice === "object") request.toolChoice = rename(request.toolChoice);
  request.messages = request.messages.map((message): Message => {
    if (message.role !== "assistant") return message;
    return { ...message, parts: message.parts.map((part) => (part.type === "call" ? rename(part) : part)) };
  });
  return new Map([...renamed].map(([from, to]) => [to, from]));
}
