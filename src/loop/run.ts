import { asKoineError, KoineError } from "../../providers/canonical/errors.ts";
import { Reply } from "../../providers/canonical/reply.ts";
import type { Exchange } from "../gateway/exchange.ts";
import { newId } from "../runtime/ids.ts";
import { CapReached } from "./cost-cap.ts";
import { Gates, Halt } from "./gates.ts";
import type { RunStatus, RunSummary } from "./hook-types.ts";
import { Loop } from "./loop.ts";
import { hasCalls, recall } from "./memory.ts";
import type { Plan } from "./plan.ts";
import { Relay } from "./relay.ts";
import { Executor } from "./tools/executor.ts";
import type { Outcome, Sink, Steering } from "./types.ts";

/** How a run that did not come to its own end finishes its message. */
const CUT_SHORT: Partial<Record<RunSummary["status"], Outcome["finish"]>> = {
  max_turns: "length",
  budget_exceeded: "length",
  timeout: "length",
  halted: "content_filter",
};

/** Everything around the loop: the memory before it, its deadline, and what each way of ending means. */
export async function run(exchange: Exchange, plan: Plan, sink: Sink, steering?: Steering): Promise<Outcome> {
  const { record, snapshot, key } = exchange;
  const { request, options, looping } = plan;
  const id = looping || snapshot.hooks.length || plan.rules.priced ? newId("run") : "";
  const about = { context: options.context, run_id: id, key: key.name };
  const gates: Gates = new Gates(snapshot.hooks, () => ({ ...about, model: record.model, turn: loop.turns }));
  const mayDropCalls = gates.watches("after_completion") || gates.watches("after_tool_request");
  const calls = looping || mayDropCalls || plan.checkOutput !== undefined;
  const text = Boolean(plan.checkOutput || (request.output && (looping || steering)));
  const relay = new Relay(sink, { all: !request.stream, text, calls }, record);
  const executor = new Executor({ tools: plan.tools, gates, sink, about });
  const loop = new Loop({ plan, sink, relay, gates, executor, steering });

  async function drive(within: Exchange): Promise<RunStatus> {
    let { messages } = request;
    if (hasCalls(messages)) messages = await recall(within, messages);
    if (options.strict) record.refuseWarnings(record.warnings);
    if (gates.watches("run_start")) messages = await gates.review(within, "run_start", messages);
    return await loop.run(within, messages);
  }

  const summary: RunSummary = { id, status: "failed", turns: 0, tool_calls: executor.reports };
  let failure: KoineError | undefined;
  try {
    summary.status = await (looping
      ? exchange.cancellation.within(snapshot.config.loop.timeout_ms, pastDeadline, (cancellation) =>
          drive({ ...exchange, cancellation }),
        )
      : drive(exchange));
  } catch (error) {
    failure = interpret(error, summary, looping, loop.reply !== undefined);
  }
  summary.turns = loop.turns;
  if (looping) record.run = { id, status: summary.status, turns: summary.turns };
  if (steering && (await steering.close(false)).length)
    record.warn("input", "The run ended before it could read the last steering input.");

  if (failure && summary.status !== "halted") {
    await executor.compensate(exchange);
    await gates.tell(exchange, "on_error", {
      error: { ...failure.toJSON(), message: snapshot.redact(failure.message) },
    });
  }
  if (gates.watches("run_end")) await gates.tell(exchange, "run_end", { run: summary });
  if (failure) throw executor.acted ? failure.with(failure.message, { retryable: false }) : failure;

  relay.release(true);
  const cutShort = CUT_SHORT[summary.status];
  const reply = loop.reply ?? new Reply();
  return { finish: cutShort ?? naturalFinish(reply, summary), reply, run: looping || cutShort ? summary : undefined };
}

function pastDeadline(): KoineError {
  return new KoineError("deadline", "The run passed its deadline.");
}

/** Sets the status that an error stands for. Returns the error if the client is to get it, and not the text so far. */
function interpret(error: unknown, summary: RunSummary, looping: boolean, hasOutput: boolean): KoineError | undefined {
  if (error instanceof Halt) {
    Object.assign(summary, { status: "halted", reason: error.message });
    return hasOutput ? undefined : new KoineError("forbidden", error.message, { code: "halted" });
  }
  const failure = asKoineError(error);
  const overBudget = failure.kind === "budget_spent" || failure.kind === "rate_limited";
  if (failure.kind === "deadline") summary.status = "timeout";
  else if (error instanceof CapReached || (overBudget && looping && hasOutput)) summary.status = "budget_exceeded";
  else {
    summary.status = failure.kind === "cancelled" ? "cancelled" : "failed";
    return failure;
  }
  return undefined;
}

function naturalFinish({ finish = "stop" }: Reply, { status }: RunSummary): Outcome["finish"] {
  if (finish === "paused") return "length";
  // Calls that Koine ran itself are not the client's to act on.
  return finish === "tool_calls" && status !== "requires_action" ? "stop" : finish;
}
