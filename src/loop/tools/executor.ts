import {
  isObject,
  type JsonObject,
  nestsTooDeep,
  stringifyExact,
  tryParse,
} from "../../../providers/canonical/json.ts";
import { argumentsOf, type CallPart, type ToolMessage, textPart } from "../../../providers/canonical/messages.ts";
import type { Exchange } from "../../gateway/exchange.ts";
import { Cancellation } from "../../runtime/cancellation.ts";
import { type Gates, Halt } from "../gates.ts";
import type { ToolCall, ToolCallReport } from "../hook-types.ts";
import type { Sink } from "../types.ts";
import type { Invocation, ServerTool, ToolResult } from "./tool.ts";

export interface ExecutorSetup {
  tools: Map<string, ServerTool>;
  gates: Gates;
  sink: Sink;
  /** What every invocation carries. */
  about: Omit<Invocation, keyof ToolCall>;
}

interface Refusal {
  reason?: string | null;
}

/** Runs the registered calls of one run, and can undo them. */
export class Executor {
  /** Every call so far, in the order of the calls. */
  readonly reports: ToolCallReport[] = [];
  /** Whether any call has reached a tool, after which sending the request again could repeat its effect. */
  acted = false;
  readonly #setup: ExecutorSetup;
  readonly #done: { tool: ServerTool; invocation: Invocation; result: string }[] = [];
  /** Why no further call may start: a halt or a cancellation. */
  #stop: unknown;

  constructor(setup: ExecutorSetup) {
    this.#setup = setup;
  }

  /** One result for each call, in the order of the calls. `refusal` blocks them all. */
  async run(exchange: Exchange, calls: CallPart[], refusal?: Refusal): Promise<ToolMessage[]> {
    const reports: ToolCallReport[] = [];
    for (const group of this.#groups(calls)) {
      const queue = group.values();
      const work = async () => {
        for (const [index, call] of queue) reports[index] = await this.#report(exchange, call, refusal);
      };
      await Promise.all(group.slice(0, exchange.snapshot.config.loop.max_parallel_tools).map(work));
    }
    this.reports.push(...reports);
    if (this.#stop) throw this.#stop;
    return reports.map(asMessage);
  }

  /** Newest first. A failure to undo one call does not keep the others from being undone. */
  async compensate(exchange: Exchange): Promise<void> {
    const uncancelled = { ...exchange, cancellation: new Cancellation() };
    for (const { tool, invocation, result } of this.#done.toReversed()) {
      const { outcome = "ok" } = (await tool.undo?.(invocation, result, uncancelled)) ?? {};
      const about = { id: exchange.record.id, tool: tool.name, call: invocation.id, outcome };
      if (outcome !== "ok") exchange.gateway.log.error(about, "a tool call could not be undone");
    }
  }

  /** Neighbouring calls that may run together. A serial tool's call stands alone. */
  #groups(calls: CallPart[]): [number, CallPart][][] {
    const isSerial = (call: CallPart | undefined) => !call || this.#setup.tools.get(call.name)?.concurrent === false;
    const groups: [number, CallPart][][] = [];
    for (const [index, call] of calls.entries()) {
      if (isSerial(call) || isSerial(calls[index - 1])) groups.push([]);
      groups.at(-1)?.push([index, call]);
    }
    return groups;
  }

  async #report(exchange: Exchange, part: CallPart, refusal: Refusal | undefined): Promise<ToolCallReport> {
    const { sink, tools } = this.#setup;
    const call: ToolCall = { id: part.id, name: part.name, arguments: argumentsOf(part) };
    // A model can make up any number of names, and each would be a metric label.
    const label = tools.has(call.name) ? call.name : "unknown";
    const span = exchange.span?.child(`execute_tool ${label}`, "internal", {
      "gen_ai.operation.name": "execute_tool",
      "gen_ai.tool.name": label,
      "gen_ai.tool.call.id": call.id,
    });
    const startedAt = performance.now();
    sink.emit({ type: "tool.started", call: { ...call } });
    let result: ToolResult;
    try {
      result = refusal ? blocked(refusal) : await this.#execute({ ...exchange, span }, call, part.arguments);
    } catch (error) {
      this.#stop ??= error;
      result =
        error instanceof Halt
          ? { outcome: "halted", text: error.message }
          : { outcome: "cancelled", text: "The run ended first." };
    }
    const { outcome, text } = result;
    const duration_ms = Math.round(performance.now() - startedAt);
    const report = {
      ...call,
      result: outcome === "ok" ? text : null,
      error: outcome === "ok" ? null : text,
      duration_ms,
    };
    exchange.record.tools.push({ tool: label, outcome, duration_ms });
    span?.end({}, outcome === "ok" ? undefined : outcome);
    sink.emit({ type: "tool.finished", call: report });
    return report;
  }

  /** A hook's edit of the arguments is written into `call`, so that the report shows what was really sent. */
  async #execute(exchange: Exchange, call: ToolCall, written: string): Promise<ToolResult> {
    const { tools, gates, about } = this.#setup;
    this.#checkStop(exchange);
    const tool = tools.get(call.name);
    if (!tool)
      return {
        outcome: "unknown_tool",
        text: `Unknown tool "${call.name}". There are: ${[...tools.keys()].join(", ")}.`,
      };
    const problem =
      !nestsTooDeep(written) && isObject(tryParse(written))
        ? checkArguments(tool, call.arguments)
        : invalid("they are not a JSON object");
    if (problem) return problem;

    const before = await gates.ask(exchange, "before_tool_call", { call });
    if (before?.action === "block") return blocked(before);
    call.arguments = before?.arguments ?? call.arguments;
    const problemAfterEdit = before && checkArguments(tool, call.arguments);
    if (problemAfterEdit) return problemAfterEdit;

    this.#checkStop(exchange);
    this.acted = true;
    const invocation = { ...call, ...about };
    const result = await tool.run(invocation, exchange);
    const answer = result.outcome === "ok" ? result.text : result.rejected;
    if (answer !== undefined) this.#done.push({ tool, invocation, result: answer });

    const after = await gates.ask(exchange, "after_tool_execution", {
      call,
      result: result.text,
      is_error: result.outcome !== "ok",
    });
    return after?.action === "block" ? blocked(after) : { ...result, text: after?.result ?? result.text };
  }

  #checkStop({ cancellation }: Exchange): void {
    cancellation.check();
    if (this.#stop) throw this.#stop;
  }
}

function asMessage({ id, name, result, error }: ToolCallReport): ToolMessage {
  return { role: "tool", callId: id, name, parts: [textPart(result ?? `Error: ${error}`)], isError: result === null };
}

function checkArguments(tool: ServerTool, args: JsonObject): ToolResult | undefined {
  const problem = tool.checkArguments(JSON.parse(stringifyExact(args)));
  return problem === undefined ? undefined : invalid(problem);
}

function invalid(problem: string): ToolResult {
  return { outcome: "invalid_arguments", text: `Invalid arguments: ${problem}.` };
}

function blocked({ reason }: Refusal): ToolResult {
  return { outcome: "blocked", text: reason ? `The call was blocked: ${reason}` : "The call was blocked." };
}
