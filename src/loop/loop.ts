import { KoineError } from "../../providers/canonical/errors.ts";
import { type CallPart, callsOf, type Message, textOf, userMessage } from "../../providers/canonical/messages.ts";
import type { Reply } from "../../providers/canonical/reply.ts";
import { isForced, type ToolChoice } from "../../providers/canonical/request.ts";
import { NO_USAGE } from "../../providers/canonical/usage.ts";
import { renderMessage } from "../api/chat/render.ts";
import { chatUsage } from "../api/usage.ts";
import type { Exchange } from "../gateway/exchange.ts";
import { Compactor } from "./compaction.ts";
import { type Gates, Halt } from "./gates.ts";
import type { RunStatus } from "./hook-types.ts";
import { idAfterHiddenTurns, remember, rememberReasoning } from "./memory.ts";
import type { Plan } from "./plan.ts";
import type { Relay } from "./relay.ts";
import type { Executor } from "./tools/executor.ts";
import { takeTurn } from "./turn.ts";
import type { Sink, Steering } from "./types.ts";

export interface LoopParts {
  plan: Plan;
  sink: Sink;
  relay: Relay;
  gates: Gates;
  executor: Executor;
  steering?: Steering;
}

const SNIPPET_LENGTH = 200;

/** Call the model; run the registered tools that it asks for; repeat. A plain request is a loop that ends after one turn. */
export class Loop {
  /** The turns begun so far. */
  turns = 0;
  /** Of the last turn that was finished. */
  reply: Reply | undefined;
  readonly #parts: LoopParts;
  readonly #compactor: Compactor | undefined;
  #messages: Message[] = [];
  /** Where the messages begin that the client does not have in its own history. */
  #hiddenFrom = 0;
  #toolChoice: ToolChoice | undefined;
  #repairing = false;

  constructor(parts: LoopParts) {
    const { plan, gates } = parts;
    this.#parts = parts;
    this.#compactor = plan.compaction && new Compactor(plan, plan.compaction, gates);
    this.#toolChoice = plan.request.toolChoice;
  }

  async run(exchange: Exchange, history: Message[]): Promise<RunStatus> {
    const { plan, sink, steering } = this.#parts;
    this.#hear(history);
    let status = this.#limitReached(exchange);
    while (!status) {
      if (this.turns++) sink.emit({ type: "turn" });
      if (steering) this.#hear(await steering.take());
      const span = plan.looping
        ? exchange.span?.child(`turn ${this.turns}`, "internal", { "koine.turn": this.turns })
        : undefined;
      try {
        status = await this.#turn(span ? { ...exchange, span } : exchange);
      } finally {
        span?.end();
      }
    }
    return status;
  }

  /** Undefined means that another turn follows. */
  async #turn(exchange: Exchange): Promise<RunStatus | undefined> {
    const { plan, relay, gates } = this.#parts;
    const messages = gates.watches("before_completion")
      ? await gates.review(exchange, "before_completion", this.#messages)
      : this.#messages;
    const reply = await takeTurn(
      exchange,
      plan,
      { ...plan.request, messages, toolChoice: this.#toolChoice },
      relay,
      this.#compactor,
    );
    this.reply = reply;
    this.#messages = [...this.#messages, { role: "assistant", parts: reply.parts }];
    // A choice that forced every turn would never let the model answer.
    if (isForced(this.#toolChoice)) this.#toolChoice = "auto";

    if (gates.watches("after_completion")) await gates.ask(exchange, "after_completion", describe(exchange, reply));
    const calls = callsOf(reply.parts);
    return calls.length && !this.#repairing ? this.#actOn(exchange, reply, calls) : this.#conclude(exchange, reply);
  }

  async #actOn(exchange: Exchange, reply: Reply, calls: CallPart[]): Promise<RunStatus | undefined> {
    const { plan, relay, gates, executor } = this.#parts;
    const isTheirs = ({ name }: CallPart) =>
      !plan.looping || (!plan.tools.has(name) && plan.request.tools.some((tool) => tool.name === name));
    const theirs = calls.filter(isTheirs);
    // The arguments of an answer that was cut short may be half there.
    const ours = reply.finish === "tool_calls" ? calls.filter((call) => !isTheirs(call)) : [];
    const blocked = gates.watches("after_tool_request")
      ? await gates.ask(exchange, "after_tool_request", describe(exchange, reply))
      : undefined;
    if (blocked && theirs.length) throw new Halt(blocked.reason ?? "A hook blocked the model's tool calls.");

    const isAwaited = ({ name }: { name: string }) => name === plan.options.until_tool;
    const limit = this.#limitReached(exchange);
    // With no turn left to read their results, tools are not run.
    if (ours.length && limit && !theirs.length && !ours.some(isAwaited)) return limit;
    if (ours.length) {
      if (!theirs.length) relay.release(!plan.request.output);
      this.#messages.push(...(await executor.run(exchange, ours, blocked && (blocked.reason ?? ""))));
    }
    if (theirs.length) return this.#handOver(exchange, reply, calls, theirs);
    const arrived = executor.reports.some((report) => isAwaited(report) && report.error === null);
    return arrived || !ours.length ? "completed" : limit;
  }

  /** Shows the client its own calls, and keeps what it will not send back. */
  async #handOver(exchange: Exchange, reply: Reply, calls: CallPart[], theirs: CallPart[]): Promise<RunStatus> {
    const { plan, relay } = this.#parts;
    const hidden = this.#messages.slice(this.#hiddenFrom);
    const [first] = theirs;
    if (first && plan.looping && hidden.length > 1) {
      first.id = idAfterHiddenTurns();
      await remember(exchange, first.id, { hidden });
    } else await rememberReasoning(exchange, reply);
    relay.release(
      true,
      calls.map((call) => (theirs.includes(call) ? call.id : undefined)),
    );
    return "requires_action";
  }

  /** The model has answered without a call. That ends the run unless something is still owed. */
  async #conclude(exchange: Exchange, reply: Reply): Promise<RunStatus | undefined> {
    const { plan, relay, steering } = this.#parts;
    const { until_tool } = plan.options;
    if (reply.alternatives.length) await rememberReasoning(exchange, reply);
    if (reply.finish === "content_filter" || reply.refusal) return "completed";
    const text = textOf(reply.parts);
    const problem = until_tool === undefined ? plan.checkOutput?.(text) : undefined;
    const limit = this.#limitReached(exchange);

    if (problem) {
      const complaint = `The model's answer does not fit the format (${problem}): ${text.slice(0, SNIPPET_LENGTH)}`;
      if (this.#repairing || limit) throw new KoineError("invalid_output", complaint);
      this.#repairing = true;
      this.#toolChoice = "none";
      this.#messages.push(
        userMessage(
          `That answer does not fit the required format: ${problem}. Give the corrected JSON, and nothing else.`,
        ),
      );
    } else if (until_tool !== undefined) {
      if (limit) return limit;
      this.#messages.push(userMessage(`Go on. You must call the tool ${until_tool} to finish.`));
    } else if (!steering || limit || !this.#hear(await steering.close(true))) return "completed";
    relay.release(!plan.request.output);
    return undefined;
  }

  /** Adds messages that the client knows of. */
  #hear(input: Message[]): boolean {
    if (!input.length) return false;
    this.#messages = this.#messages.concat(input);
    this.#hiddenFrom = this.#messages.length;
    return true;
  }

  #limitReached({ record }: Exchange): RunStatus | undefined {
    const { max_turns, max_cost_usd } = this.#parts.plan.options;
    if (this.turns >= max_turns) return "max_turns";
    return max_cost_usd !== undefined && (record.charged.cost?.total ?? 0) >= max_cost_usd
      ? "budget_exceeded"
      : undefined;
  }
}

function describe({ record }: Exchange, { parts }: Reply) {
  const { usage = NO_USAGE, cost } = record.attempts.at(-1)?.charge ?? {};
  return { message: renderMessage({ role: "assistant", parts }), usage: chatUsage({ usage, cost }) };
}
