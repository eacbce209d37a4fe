import type { Decoder, Endpoint } from "../canonical/adapter.ts";
import { type Emit, emitFor } from "../canonical/events.ts";
import { type JsonObject, parseExact } from "../canonical/json.ts";
import { count } from "../canonical/usage.ts";
import { malformed, parseFrame, reportedFailure } from "../common/failures.ts";
import { progressOf } from "../common/writer.ts";
import { CandidateReader, type WireCandidate } from "./candidate.ts";

type ByModality = { modality?: string; tokenCount?: number }[] | undefined;

interface WireUsage {
  promptTokenCount?: number;
  toolUsePromptTokenCount?: number;
  cachedContentTokenCount?: number;
  candidatesTokenCount?: number;
  thoughtsTokenCount?: number;
  promptTokensDetails?: ByModality;
  cacheTokensDetails?: ByModality;
  candidatesTokensDetails?: ByModality;
  serviceTier?: string;
}

interface WireAnswer {
  candidates?: WireCandidate[];
  promptFeedback?: { blockReason?: string };
  usageMetadata?: WireUsage;
  modelVersion?: string;
}

const MAX_CANDIDATES = 8;

export class GeminiDecoder implements Decoder {
  progress: Decoder["progress"] = "open";
  readonly #emit: Emit;
  readonly #endpoint: Endpoint;
  readonly #choices: number;
  readonly #candidates: CandidateReader[] = [];
  #model: string | undefined;

  constructor(emit: Emit, endpoint: Endpoint, choices: number) {
    this.#choices = choices;
    this.#emit = emit;
    this.#endpoint = endpoint;
  }

  frame(data: string): void {
    const chunk = parseFrame(data, parseExact);
    this.#read(chunk);
    // There is no end marker. The last chunk is the one with the last finish reason and the counts.
    const progress = progressOf(this.#candidates);
    const isLast = progress === "complete" && this.#candidates.length >= this.#choices;
    this.progress = isLast && (chunk as WireAnswer).usageMetadata?.promptTokenCount ? "closed" : progress;
  }

  whole(body: JsonObject): void {
    this.#read(body);
    if (!this.#candidates.length) throw malformed("an answer with no candidates");
  }

  end(): void {
    for (const candidate of this.#candidates) candidate.end();
  }

  #read(body: JsonObject): void {
    if (body.error) throw reportedFailure(body);
    const { candidates = [], promptFeedback, usageMetadata, modelVersion } = body as WireAnswer;
    if (!this.#model && typeof modelVersion === "string") {
      this.#model = modelVersion;
      this.#emit({ type: "model", id: modelVersion });
    }
    for (const candidate of candidates) this.#reader(count(candidate.index)).read(candidate);
    if (promptFeedback?.blockReason) this.#reader(0).read({ finishReason: "SAFETY" });
    if (usageMetadata?.promptTokenCount) this.#count(usageMetadata);
  }

  #reader(index: number): CandidateReader {
    while (this.#candidates.length <= Math.min(index, MAX_CANDIDATES)) {
      this.#candidates.push(new CandidateReader(emitFor(this.#candidates.length, this.#emit), this.#endpoint.issuer));
    }
    const reader = this.#candidates[index];
    if (!reader) throw malformed(`a candidate numbered ${index}`);
    return reader;
  }

  #count(usage: WireUsage): void {
    const reasoning = count(usage.thoughtsTokenCount);
    const searches = this.#candidates.reduce((sum, candidate) => sum + candidate.searches, 0);
    const of = (details: ByModality, kind: string) =>
      count(details?.find(({ modality }) => modality === kind)?.tokenCount);
    this.#emit({
      type: "usage",
      usage: {
        input: count(usage.promptTokenCount) + count(usage.toolUsePromptTokenCount),
        output: count(usage.candidatesTokenCount) + reasoning,
        cacheRead: count(usage.cachedContentTokenCount),
        cacheWrite: 0,
        reasoning,
        billing: {
          webSearches: this.#endpoint.traits.searchBilling === "per-answer" ? Math.min(searches, 1) : searches,
          audioInput: count(of(usage.promptTokensDetails, "AUDIO") - of(usage.cacheTokensDetails, "AUDIO")),
          audioOutput: of(usage.candidatesTokensDetails, "AUDIO"),
          imageOutput: of(usage.candidatesTokensDetails, "IMAGE"),
          serviceTier: usage.serviceTier,
        },
      },
    });
  }
}
