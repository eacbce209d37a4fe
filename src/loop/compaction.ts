import { KoineError } from "../../providers/canonical/errors.ts";
import type { Message } from "../../providers/canonical/messages.ts";
import type { ModelRequest } from "../../providers/canonical/request.ts";
import { DAY_MS } from "../access/budget.ts";
import { estimateRequest } from "../catalog/tokens.ts";
import type { Exchange } from "../gateway/exchange.ts";
import { orderTargets } from "../routing/order.ts";
import { rollingDigests } from "../runtime/ids.ts";
import { parseStored } from "../store/store.ts";
import type { Gates } from "./gates.ts";
import type { CompactionOptions } from "./options.ts";
import type { Plan } from "./plan.ts";
import { cutPoint, withNote, withShortResults } from "./shorten.ts";
import { summarize, transcriptLine } from "./summary.ts";

const RESERVE_TOKENS = 16_384;
const KEEP_RECENT_TOKENS = 20_000;
/** A refusal shows that the real window is smaller than the prompt. It is taken to be this much of it. */
const SHARE_AFTER_OVERFLOW = 0.75;
const TRUNCATION_NOTE = "[The earlier part of this conversation was removed to fit the context window.]";

/** A history made shorter: the first `covers` messages, whose digest is `digest`, give way to `replacement`. */
interface Compacted {
  covers: number;
  digest: string | undefined;
  replacement: Message[];
}

/**
 * Keeps a run's prompts within the model's window. Summaries are stored under a digest of what they summarize,
 * so a client that sends the same long history again, or a longer one, pays only for what is new.
 */
export class Compactor {
  readonly #plan: Plan;
  readonly #options: CompactionOptions;
  readonly #gates: Gates;
  #last: Compacted | undefined;

  constructor(plan: Plan, options: CompactionOptions, gates: Gates) {
    this.#plan = plan;
    this.#options = options;
    this.#gates = gates;
  }

  /** The messages to send; the same list if nothing need or can be done. `refused` were too long, whatever the estimate says. */
  async fit(exchange: Exchange, request: ModelRequest, refused?: Message[]): Promise<Message[]> {
    const { messages } = request;
    const size = (candidate: Message[]) => estimateRequest({ ...request, messages: candidate });
    const stated = orderTargets(this.#plan.route, request)[0]?.endpoints[0].traits.contextWindow || Infinity;
    const reserve =
      this.#options.reserve_tokens ??
      Math.min(Math.max(RESERVE_TOKENS, request.parameters.max_tokens ?? 0), stated / 4);
    const window = refused ? Math.min(stated, size(refused) * SHARE_AFTER_OVERFLOW) : stated;
    const fits = (candidate: Message[]) => size(candidate) <= Math.min(window, stated - reserve);
    if (!this.#last && fits(messages)) return messages;

    const lines = messages.map(transcriptLine);
    const digests = rollingDigests(lines);
    const last = this.#last && digests[this.#last.covers - 1] === this.#last.digest ? this.#last : undefined;
    const current = last ? [...last.replacement, ...messages.slice(last.covers)] : messages;
    const keep = this.#options.keep_recent_tokens ?? Math.min(KEEP_RECENT_TOKENS, window / 4);
    const cut = cutPoint(messages, Math.min(keep, window / 2));
    if (fits(current) || !cut) return refused ?? current;

    const stored = await this.#latestSummary(exchange, digests.slice(0, cut));
    let shortened = stored && withNote(messages, stored.covers, summaryNote(stored.summary));
    if (!shortened || (!fits(shortened) && stored?.covers !== cut)) {
      const note = await this.#note(
        exchange,
        stored?.summary,
        lines.slice(stored?.covers, cut),
        digests[cut - 1] ?? "",
        window,
      );
      shortened = withNote(messages, cut, note);
    }
    if (size(shortened) > window) shortened = this.#truncateResults(exchange, shortened, window / 2);
    exchange.record.compactions++;
    const replacement = await this.#gates.review(exchange, "after_compaction", shortened);
    this.#last = { covers: messages.length, digest: digests.at(-1), replacement };
    return replacement;
  }

  get #mayTruncate(): boolean {
    return this.#options.fallback !== "error" && !this.#plan.options.strict;
  }

  /** The last resort, when the latest turn alone overfills the window. */
  #truncateResults({ record }: Exchange, messages: Message[], tokens: number): Message[] {
    const truncated = this.#mayTruncate ? withShortResults(messages, tokens) : undefined;
    if (truncated) record.warn("messages", "A tool result was cut short to fit the context window.");
    return truncated ?? messages;
  }

  async #latestSummary(
    exchange: Exchange,
    digests: string[],
  ): Promise<{ covers: number; summary: string } | undefined> {
    const summaries = await exchange.gateway.store
      .get(digests.map((digest) => nameOf(exchange, digest)))
      .catch(() => []);
    const index = summaries.findLastIndex(Boolean);
    const summary = parseStored<string>(summaries[index]);
    return summary ? { covers: index + 1, summary } : undefined;
  }

  async #note(
    exchange: Exchange,
    earlier: string | undefined,
    lines: string[],
    digest: string,
    window: number,
  ): Promise<string> {
    try {
      const summary = await summarize(exchange, this.#plan, earlier, lines.join(""), window);
      await exchange.gateway.store.put([[nameOf(exchange, digest), JSON.stringify(summary)]], DAY_MS).catch(() => {});
      return summaryNote(summary);
    } catch (error) {
      exchange.cancellation.check();
      if (!this.#mayTruncate || !(error instanceof KoineError) || error.kind === "budget_spent") throw error;
      exchange.record.warn("messages", "Summarizing the older turns failed, so they were left out.");
      return TRUNCATION_NOTE;
    }
  }
}

const nameOf = ({ key }: Exchange, digest: string) => `summary:${key.id}:${digest}`;
const summaryNote = (summary: string) => `[Summary of the earlier part of this conversation]\n${summary}`;
