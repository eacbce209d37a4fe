import type { Chunk, Citation, Failure, Run, ToolCall, Usage, Warning } from "../api/shapes.ts";

/** What one model said to one prompt, so far. */
export interface Answer {
  model: string;
  state: "streaming" | "done" | "stopped" | "failed";
  text: string;
  reasoning: string;
  calls: ToolCall[];
  citations: Citation[];
  warnings: Warning[];
  target?: string;
  attempts?: number;
  finish?: string;
  run?: Run;
  usage?: Usage;
  failure?: Failure;
  firstTokenMs?: number;
  totalMs?: number;
}

export function newAnswer(model: string): Answer {
  return { model, state: "streaming", text: "", reasoning: "", calls: [], citations: [], warnings: [] };
}

export function addChunk(answer: Answer, { choices, koine, usage }: Chunk, elapsedMs: number): void {
  const { delta, finish_reason } = choices?.[0] ?? {};
  answer.text += delta?.content || delta?.refusal || "";
  answer.reasoning += delta?.reasoning_content ?? "";
  for (const { url_citation: cited } of delta?.annotations ?? []) {
    if (cited && !answer.citations.some(({ url }) => url === cited.url)) answer.citations.push(cited);
  }
  if (koine?.event) {
    const { event } = koine;
    const started = answer.calls.findIndex(({ id }) => id === event.id);
    answer.calls[started < 0 ? answer.calls.length : started] = event;
  }
  if (finish_reason) {
    answer.finish = finish_reason;
    answer.target = koine?.target ?? undefined;
    answer.attempts = koine?.attempts;
    answer.warnings = koine?.warnings ?? [];
    answer.run = koine?.run && { status: koine.run.status, reason: koine.run.reason };
  }
  if (usage) answer.usage = usage;
  if (answer.text || answer.reasoning || answer.calls.length) answer.firstTokenMs ??= elapsedMs;
}

const EARLY_ENDS: Record<string, string> = {
  max_turns: "The run reached its limit of turns.",
  budget_exceeded: "The run reached its limit of cost.",
  timeout: "The run reached its limit of time.",
  halted: "A hook halted the run.",
  length: "The answer reached its limit of tokens.",
  content_filter: "The provider's content filter ended the answer.",
  tool_calls: "The model called a tool that only a client can run.",
};

/** Why an answer that did not fail is still not whole. */
export function earlyEnd({ run, finish }: Answer): string | undefined {
  const cause = EARLY_ENDS[run?.status ?? ""] ?? EARLY_ENDS[finish ?? ""];
  return cause && run?.reason ? `${cause} ${run.reason}` : cause;
}
