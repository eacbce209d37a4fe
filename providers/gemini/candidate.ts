import type { Emit, FinishReason } from "../canonical/events.ts";
import type { JsonObject } from "../canonical/json.ts";
import { malformed } from "../common/failures.ts";
import { EventWriter, isText } from "../common/writer.ts";
import { ON_TEXT } from "./messages.ts";

type WirePart = JsonObject & {
  text?: string;
  thought?: boolean;
  thoughtSignature?: string;
  functionCall?: { id?: string; name?: string; args?: unknown };
  inlineData?: { mimeType?: string; data?: string };
};

interface Grounding {
  webSearchQueries?: string[];
  groundingChunks?: { web?: { uri?: string; title?: string } }[];
  groundingSupports?: { segment?: { startIndex?: number; endIndex?: number }; groundingChunkIndices?: number[] }[];
}

export interface WireCandidate {
  index?: number;
  content?: { parts?: WirePart[] };
  finishReason?: string;
  groundingMetadata?: Grounding;
}

const FILTERED = /SAFETY|RECITATION|BLOCKLIST|PROHIBITED|SPII|MODEL_ARMOR|LANGUAGE/;
const FAILED = /MALFORMED|UNEXPECTED_TOOL_CALL|TOO_MANY_TOOL_CALLS|MISSING_THOUGHT_SIGNATURE/;

export class CandidateReader {
  finished = false;
  searches = 0;
  readonly #writer: EventWriter;
  readonly #issuer: string;
  readonly #groundings: Grounding[] = [];
  #reason: FinishReason = "stop";
  #text = "";
  /** Held until the text ends, since a stream may put it on any chunk of the text. */
  #textSignature: string | undefined;

  constructor(emit: Emit, issuer: string) {
    this.#writer = new EventWriter(emit);
    this.#issuer = issuer;
  }

  read({ content, finishReason, groundingMetadata }: WireCandidate): void {
    for (const part of content?.parts ?? []) this.#readPart(part);
    if (groundingMetadata) {
      this.#groundings.push(groundingMetadata);
      this.searches = new Set(this.#groundings.flatMap(({ webSearchQueries }) => webSearchQueries ?? [])).size;
    }
    if (!finishReason) return;
    if (FAILED.test(finishReason)) throw malformed(`an answer that it ended with ${finishReason}`);
    this.finished = true;
    this.#reason = finishReason === "MAX_TOKENS" ? "length" : FILTERED.test(finishReason) ? "content_filter" : "stop";
  }

  end(): void {
    this.#cite();
    this.#sealText();
    this.#writer.finish(this.#reason);
  }

  #readPart(part: WirePart): void {
    const writer = this.#writer;
    const { text, functionCall: call, thoughtSignature: signature, inlineData } = part;
    if (call) {
      this.#sealText();
      if (signature) writer.emit({ type: "seal", seal: { issuer: this.#issuer, signature } });
      writer.wholeCall(call.name, call.args, call.id);
    } else if (text !== undefined || Object.keys(part).every((key) => key.startsWith("thought"))) {
      this.#textSignature = signature ?? this.#textSignature;
      if (part.thought) writer.reasoning(text);
      else if (isText(text)) {
        this.#text += text;
        writer.text(text);
      }
    } else if (inlineData?.mimeType?.startsWith("image/")) {
      // Chat has no field for a generated image. This is the one that compatible vendors have settled on.
      const images = [
        { type: "image_url", image_url: { url: `data:${inlineData.mimeType};base64,${inlineData.data}` } },
      ];
      if (!part.thought) writer.emit({ type: "extra", format: "openai-chat", place: "message", fields: { images } });
    } else
      writer.emit({ type: "native", part: { type: "native", format: "gemini", value: part, issuer: this.#issuer } });
  }

  #sealText(): void {
    const signature = this.#textSignature;
    this.#textSignature = undefined;
    if (signature) this.#writer.emit({ type: "seal", seal: { issuer: this.#issuer, signature, tag: ON_TEXT } });
  }

  #cite(): void {
    const sources = this.#groundings.flatMap(({ groundingChunks }) => groundingChunks ?? []);
    if (!sources.length) return;
    const supports = this.#groundings.flatMap(({ groundingSupports }) => groundingSupports ?? []);
    // Gemini's offsets count bytes.
    const bytes = Buffer.from(this.#text);
    const place = (offset = 0) => bytes.toString("utf8", 0, offset).length;
    for (const { segment, groundingChunkIndices = [] } of supports) {
      for (const index of groundingChunkIndices) {
        const web = sources[index]?.web;
        this.#writer.cite(web?.uri, web?.title, place(segment?.startIndex), place(segment?.endIndex));
      }
    }
    if (!supports.length) for (const { web } of sources) this.#writer.cite(web?.uri, web?.title, 0);
  }
}
