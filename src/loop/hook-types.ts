export const HOOK_POINTS = [
  "run_start",
  "before_completion",
  "after_completion",
  "after_tool_request",
  "before_tool_call",
  "after_tool_execution",
  "after_compaction",
  "on_error",
  "run_end",
] as const;
export type HookPoint = (typeof HOOK_POINTS)[number];

/** A message in the form of OpenAI's Chat Completions API. */
export interface ChatMessage {
  role: "system" | "developer" | "user" | "assistant" | "tool";
  content: string | Record<string, unknown>[] | null;
  tool_calls?: { id: string; type: "function"; function: { name: string; arguments: string } }[];
  tool_call_id?: string;
  [field: string]: unknown;
}

export interface ChatUsage {
  prompt_tokens: number;
  completion_tokens: number;
  total_tokens: number;
  /** USD, or null if the price is unknown. */
  cost: number | null;
}

export interface ToolCall {
  id: string;
  name: string;
  arguments: Record<string, unknown>;
}

/** It has either a result or an error. */
export interface ToolCallReport extends ToolCall {
  result: string | null;
  error: string | null;
  duration_ms: number;
}

export type RunStatus = "completed" | "requires_action" | "max_turns" | "budget_exceeded" | "timeout" | "halted";

export interface RunSummary {
  id: string;
  /** "failed" and "cancelled" are seen only by hooks: the client gets an error. */
  status: RunStatus | "failed" | "cancelled";
  turns: number;
  tool_calls: ToolCallReport[];
  /** Why a hook halted it. */
  reason?: string;
}

/** What each point is about. */
export interface HookSubjects {
  run_start: { messages: ChatMessage[] };
  before_completion: { messages: ChatMessage[] };
  after_completion: { message: ChatMessage; usage: ChatUsage };
  after_tool_request: { message: ChatMessage; usage: ChatUsage };
  before_tool_call: { call: ToolCall };
  after_tool_execution: { call: ToolCall; result: string; is_error: boolean };
  after_compaction: { messages: ChatMessage[] };
  on_error: { error: { message: string; type: string; param: string | null; code: string | null } };
  run_end: { run: RunSummary };
}

interface EveryEvent {
  run_id: string;
  /** The name of the calling key. */
  key: string;
  /** As the client named it. */
  model: string;
  /** From 1; 0 before the first. */
  turn: number;
  context: Record<string, unknown>;
}

export type HookEvent<Point extends HookPoint = HookPoint> = Point extends HookPoint
  ? { type: Point } & EveryEvent & HookSubjects[Point]
  : never;

export interface HookAnswer {
  action: "continue" | "block" | "edit" | "halt";
  reason?: string;
  /** With "edit", at before_tool_call. */
  arguments?: Record<string, unknown>;
  /** With "edit", at run_start, before_completion and after_compaction. */
  messages?: ChatMessage[];
  /** With "edit", at after_tool_execution. */
  result?: string;
}

// biome-ignore lint/suspicious/noConfusingVoidType: a function with no return statement continues
type Answered = HookAnswer | void;

export type HookFunction<Point extends HookPoint> = (event: HookEvent<Point>) => Answered | Promise<Answered>;

/** The exports of a hook module. */
export type HookModule = { [Point in HookPoint]?: HookFunction<Point> };
