// What the console reads of Koine's answers.

export interface List<T> {
  data: T[];
}

export interface Failure {
  message: string;
  code?: string | null;
}

export interface Model {
  id: string;
  context_window: number | null;
  /** USD per million tokens. */
  price: { input?: number; output?: number } | null;
  /** Only an alias has them. */
  targets?: string[];
}

export interface ToolList extends List<{ name: string; description?: string; server?: string }> {
  /** MCP servers that did not answer. */
  unavailable: string[];
}

export interface ToolCall {
  id: string;
  name: string;
  arguments: unknown;
  result?: string | null;
  error?: string | null;
  /** Absent until the call has ended. */
  duration_ms?: number;
}

export interface Citation {
  url: string;
  title?: string;
}

export interface Warning {
  param: string;
  message: string;
}

export interface Usage {
  prompt_tokens: number;
  completion_tokens: number;
  prompt_tokens_details?: { cached_tokens: number };
  completion_tokens_details?: { reasoning_tokens: number };
  cost: number | null;
  estimated?: boolean;
}

export interface Run {
  status: string;
  reason?: string;
}

export interface Chunk {
  choices?: {
    delta: {
      content?: string | null;
      refusal?: string | null;
      reasoning_content?: string | null;
      annotations?: { url_citation?: Citation }[];
    };
    finish_reason?: string | null;
  }[];
  usage?: Usage | null;
  koine?: { event?: ToolCall; target?: string | null; attempts?: number; warnings?: Warning[]; run?: Run };
  error?: Failure;
}

export type Period = "day" | "month" | "total";

export interface KeySettings {
  name: string;
  admin: boolean;
  models?: string[];
  tools?: string[];
  rpm?: number;
  tpm?: number;
  max_concurrent?: number;
  budget?: { usd: number; period: Period };
}

export interface Key extends KeySettings {
  id: string;
  source: "config" | "store";
  created_at: number | null;
  spent_usd: number;
  remaining_usd: number | null;
}

export interface Totals {
  requests: number;
  unpriced_requests: number;
  input_tokens: number;
  output_tokens: number;
  cache_read_tokens: number;
  reasoning_tokens: number;
  cost_usd: number;
}

export interface UsageLine extends Totals {
  day: string;
  key: string;
  model: string;
}

export interface UsageReport extends List<UsageLine> {
  total: Totals;
}

export interface Target {
  target: string;
  breaker: "closed" | "open" | "half_open";
  failures: number;
  retry_in_ms: number;
  resting_keys: number;
}

export interface Status {
  version: string;
  uptime_seconds: number;
  draining: boolean;
  in_flight: number;
  store: { type: string; ok: boolean; error: string | null };
  providers: { name: string; type: string; keys: number }[];
  aliases: { name: string; strategy: string; targets: string[] }[];
  targets: Target[];
  tools: string[];
  mcp: string[];
}
