import { z } from "zod";
import { KoineError } from "../../providers/canonical/errors.ts";
import type { JsonObject } from "../../providers/canonical/json.ts";
import type { Message } from "../../providers/canonical/messages.ts";
import { readMessages } from "../api/chat/messages.ts";
import { renderMessage } from "../api/chat/render.ts";
import { chatMessages } from "../api/chat/schema.ts";
import type { Exchange } from "../gateway/exchange.ts";
import { Cancellation } from "../runtime/cancellation.ts";
import type { HookPoint, HookSubjects } from "./hook-types.ts";
import type { Hook } from "./hooks.ts";

const hookAnswer = z.object({
  action: z.enum(["continue", "block", "edit", "halt"]).default("continue"),
  reason: z.string().nullish(),
  arguments: z.record(z.string(), z.unknown()).nullish(),
  messages: chatMessages.transform(readMessages).nullish(),
  result: z.string().nullish(),
});

type Verdict = z.infer<typeof hookAnswer>;

/** The field of an answer that an edit at each point must have. */
const EDITABLE: Partial<Record<HookPoint, keyof Verdict>> = {
  run_start: "messages",
  before_completion: "messages",
  after_compaction: "messages",
  before_tool_call: "arguments",
  after_tool_execution: "result",
};

/** Where "block" stops only tool calls, and not the run. */
const BLOCKABLE: HookPoint[] = ["after_tool_request", "before_tool_call", "after_tool_execution"];

export class Halt extends Error {}

/** Asks the hooks on behalf of one run. */
export class Gates {
  readonly #hooks: Hook[];
  readonly #describe: () => JsonObject;

  /** `describe` gives the fields that every event has. */
  constructor(hooks: Hook[], describe: () => JsonObject) {
    this.#hooks = hooks;
    this.#describe = describe;
  }

  watches(point: HookPoint): boolean {
    return this.#hooks.some(({ points }) => points.has(point));
  }

  /** The answer of the first hook that does not continue: a block or an edit. Throws a Halt. */
  async ask<Point extends HookPoint>(
    exchange: Exchange,
    point: Point,
    subject: HookSubjects[Point],
  ): Promise<Verdict | undefined> {
    for (const hook of this.#hooks) {
      const verdict = hook.points.has(point) ? await this.#call(exchange, hook, point, subject) : undefined;
      if (!verdict || verdict.action === "continue") continue;
      if (verdict.action === "edit" || (verdict.action === "block" && BLOCKABLE.includes(point))) return verdict;
      throw new Halt(verdict.reason ?? `A hook stopped the request at ${point}.`);
    }
    return undefined;
  }

  async review(exchange: Exchange, point: "run_start" | "before_completion" | "after_compaction", messages: Message[]) {
    if (!this.watches(point)) return messages;
    return (await this.ask(exchange, point, { messages: messages.map(renderMessage) }))?.messages ?? messages;
  }

  /** Nothing is left to decide at these points, so every hook hears of them, even after the client has gone. */
  async tell<Point extends "on_error" | "run_end">(
    exchange: Exchange,
    point: Point,
    subject: HookSubjects[Point],
  ): Promise<void> {
    const uncancelled = { ...exchange, cancellation: new Cancellation() };
    for (const hook of this.#hooks) if (hook.points.has(point)) await this.#call(uncancelled, hook, point, subject);
  }

  async #call(exchange: Exchange, hook: Hook, point: HookPoint, subject: object): Promise<Verdict | undefined> {
    const { timeout_ms, fail } = hook.config;
    const timeout = () => new KoineError("timeout", `it did not answer in ${timeout_ms} ms`);
    try {
      const answer = await exchange.cancellation.within(timeout_ms, timeout, (cancellation) =>
        cancellation.race(hook.call({ type: point, ...this.#describe(), ...subject }, { ...exchange, cancellation })),
      );
      const { data } = hookAnswer.safeParse(answer ?? {});
      if (!data) throw new KoineError("failed", "its answer is malformed");
      const edited = EDITABLE[point];
      if (data.action === "edit" && !(edited && data[edited] != null)) {
        throw new KoineError("failed", edited ? `its edit has no ${edited}` : "nothing can be edited here");
      }
      return data;
    } catch (error) {
      exchange.cancellation.check();
      // A hook's own error message may quote the prompt.
      const { code, name } = Object(error) as { code?: string; name?: string };
      const cause = error instanceof KoineError ? error.message : (code ?? name);
      exchange.gateway.log.warn({ id: exchange.record.id, hook: hook.label, point, cause }, "a hook failed");
      return fail === "open" ? undefined : { action: "halt", reason: `A hook failed at ${point}.` };
    }
  }
}
