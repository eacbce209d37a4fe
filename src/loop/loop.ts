import { KoineError } from "../../providers/canonical/errors.ts";
import { type CallPart, callsOf, type Message, textOf, userMessage } from "../../providers/canonical/messages.ts";
import type { Reply } from "../../providers/canonical/reply.ts";
import { isForced, type ToolChoice } from "../../providers/canonical/request.ts";
import type { Exchange } from "../gateway/exchange.ts";
import { Compactor } from "./compaction.ts";
import { isCapReached } from "./cost-cap.ts";
import { type Gates, Halt } from "./gates.ts";
import type { RunStatus } from "./hook-types.ts";
import { rememberHiddenTurns, rememberReasoning } from "./memory.ts";
import { isClientTool, type Plan } from "./plan.ts";
import type { Relay } from "./relay.ts";
import type { Executor } from "./tools/executor.ts";
import { describeTurn, observed, takeTurn } from "./turn.ts";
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
  /** This is the finalizing turn, which mends an answer that did not fit its format. */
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
      status = await (plan.looping ? observed(exchange, this.turns, (turn) => this.#turn(turn)) : this.#turn(exchange));
    }
    return status;
  }

  /** Undefined means that another turn follows. */
  async #turn(exchange: Exchange): Promise<RunStatus | undefined> {
    const { plan, relay, gates } = this.#parts;
    const messages = gates.watches("before_completion")
      ? await gates.review(exchange, "before_completion", this.#messages)
      : this.#messages;
    const request = { ...plan.request, messages, toolChoice: this.#repairing ? "none" : this.#toolChoice };
    const reply = await takeTurn(exchange, plan, request, relay, this.#compactor);
    this.reply = reply;
    this.#messages = [...this.#messages, { role: "assistant", parts: reply.parts }];
    // A choice that forced every turn would never let the model answer.
    if (isForced(this.#toolChoice)) this.#toolChoice = "auto";

    if (gates.watches("after_completion")) await gates.ask(exchange, "after_completion", describeTurn(exchange, reply));
    const calls = callsOf(reply.parts);
    return calls.length && !this.#repairing ? this.#actOn(exchange, reply, calls) : this.#conclude(exchange, reply);
  }

  /** The model has made calls. Those of the client's tools are "theirs"; all others, made-up names too, are "ours". */
  async #actOn(exchange: Exchange, reply: Reply, calls: CallPart[]): Promise<RunStatus | undefined> {
    const { plan, relay, gates, executor } = this.#parts;
    const theirs = calls.filter(({ name }) => isClientTool(plan, name));
    // The arguments of an answer that was cut short may be half there.
    const ours = reply.finish === "tool_calls" ? calls.filter((call) => !theirs.includes(call)) : [];
    const blocked = gates.watches("after_tool_request")
      ? await gates.ask(exchange, "after_tool_request", describeTurn(exchange, reply))
      : undefined;
    if (blocked && theirs.length) throw new Halt(blocked.reason ?? "A hook blocked the model's tool calls.");
    const refusal = blocked ?? (this.#toolChoice === "none" ? { reason: "tool_choice is none." } : undefined);

    if (theirs.length) {
      if (ours.length) {
        relay.releaseAllButCalls();
        this.#messages.push(...(await executor.run(exchange, ours, refusal)));
      }
      return this.#handOver(exchange, reply, calls, theirs);
    }
    if (!ours.length) return "completed";

    const isAwaited = ({ name }: { name: string }) => name === plan.options.until_tool;
    const limit = this.#limitReached(exchange);
    // With no turn left to read their results, tools are not run.
    if (limit && !ours.some(isAwaited)) return limit;
    this.#endInnerTurn();
    this.#messages.push(...(await executor.run(exchange, ours, refusal)));
    return executor.reports.some((report) => isAwaited(report) && report.error === null) ? "completed" : limit;
  }

  /** Shows the client its own calls, and keeps what it will not send back. */
  async #handOver(exchange: Exchange, reply: Reply, calls: CallPart[], theirs: CallPart[]): Promise<RunStatus> {
    const { plan, relay } = this.#parts;
    const hidden = this.#messages.slice(this.#hiddenFrom);
    const [first] = theirs;
    if (first && plan.looping && hidden.length > 1) await rememberHiddenTurns(exchange, first, hidden);
    else await rememberReasoning(exchange, reply);
    const shownIds = calls.map((call) => (theirs.includes(call) ? call.id : undefined));
    relay.release(true, shownIds);
    return "requires_action";
  }

  /** The model has answered without a call. That ends the run unless something is still owed. */
  async #conclude(exchange: Exchange, reply: Reply): Promise<RunStatus | undefined> {
    const { plan, steering } = this.#parts;
    const { until_tool } = plan.options;
    if (reply.alternatives.length) await rememberReasoning(exchange, reply);
    if (reply.finish === "content_filter" || reply.refusal) return "completed";
    const limit = this.#limitReached(exchange);

    if (until_tool !== undefined) {
      return limit ?? this.#goOn(`Go on. You must call the tool ${until_tool} to finish.`);
    }
    const problem = plan.checkOutput?.(textOf(reply.parts));
    if (problem) {
      if (this.#repairing || limit) throw invalidOutput(problem, reply);
      this.#repairing = true;
      return this.#goOn(`That answer does not fit the format: ${problem}. Give the corrected JSON, and nothing else.`);
    }
    this.#repairing = false;
    return steering && !limit && this.#hear(await steering.close(true)) ? this.#goOn() : "completed";
  }

  #goOn(prompt?: string): undefined {
    if (prompt) this.#messages.push(userMessage(prompt));
    this.#endInnerTurn();
  }

  /** Under a JSON format, only the last turn's text is part of the answer. */
  #endInnerTurn(): void {
    const { plan, relay } = this.#parts;
    relay.release(!plan.request.output);
  }

  /** Adds messages that the client knows of. */
  #hear(input: Message[]): boolean {
    if (!input.length) return false;
    this.#messages = this.#messages.concat(input);
    this.#hiddenFrom = this.#messages.length;
    return true;
  }

  #limitReached(exchange: Exchange): RunStatus | undefined {
    const { plan } = this.#parts;
    if (this.turns >= plan.options.max_turns) return "max_turns";
    return isCapReached(exchange, plan) ? "budget_exceeded" : undefined;
  }
}

function invalidOutput(problem: string, { parts }: Reply): KoineError {
  const snippet = textOf(parts).slice(0, SNIPPET_LENGTH);
  return new KoineError("invalid_output", `The model's answer does not fit the format (${problem}): ${snippet}`);
}
