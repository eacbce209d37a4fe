import type { MediaKind } from "./messages.ts";
import { BASIC, type Effort, type HostedKind, type Parameter } from "./request.ts";

/**
 * What one model at one provider takes. Code reads these, never a vendor's or a model's name.
 * They are layered: these defaults, the format, the preset, the catalog, the model's family, the operator's config.
 */
export interface Traits {
  /** Signed reasoning is good only within a family. */
  family: string;
  contextWindow?: number;
  maxOutput?: number;
  minOutput: number;
  /** The output limit must be sent, even if the client set none. */
  needsMaxTokens: boolean;
  streaming: "optional" | "always" | "never";
  /** The one OpenAI API that serves this model. */
  onlyApi?: "chat" | "responses";

  media: MediaKind[];
  mediaByUrl: MediaKind[];
  mediaInResults: MediaKind[];
  /** OpenAI's file ids mean something here. */
  storedFiles: boolean;
  /** Embedding inputs may be OpenAI token ids. */
  tokenIds: boolean;
  /** On Bedrock: the embedding model takes a list of texts. */
  embedsLists: boolean;

  parameters: Parameter[];
  refusedWhileThinking: string[];
  ranges: Partial<Record<Parameter, [min: number, max: number]>>;
  maxStops?: number;
  blankStops: boolean;
  temperatureWithTopP: boolean;
  /** Unknown fields are refused, so none is passed on. */
  closed: boolean;

  /** Empty for a model that cannot reason. */
  efforts: Effort[];
  defaultEffort: Effort;
  /** How an effort is asked for: by name, as a number of tokens, as Claude's adaptive mode, or by a switch. */
  thinking: "effort" | "budget" | "adaptive" | "switch";
  /** The least and the most, where `thinking` is a budget. */
  budget: [min: number, max: number];
  thinkingWithTools: boolean;
  /** What an open tool turn needs while the model thinks: nothing, a signed opening, or at least a stand-in. */
  signedTurns: "optional" | "opening" | "stand-in";
  /** Plain `reasoning_content` is taken back in the history. */
  echoesReasoning: boolean;
  /** `<think>` may open the text. */
  thinkTags: boolean;

  forcedTool: "always" | "unless-thinking" | "never";
  namedToolChoice: boolean;
  toolChoiceNone: boolean;
  strictTools: boolean;
  /** Past this many, a strict tool is sent as a plain one. */
  maxStrictTools?: number;
  freeformTools: boolean;
  toolNamespaces: boolean;
  toolNamePattern: string;
  hostedTools: HostedKind[];
  hostedWithFunctions: boolean;
  searchBilling: "per-search" | "per-answer";

  jsonSchema: boolean;
  jsonObject: boolean;
  jsonWithTools: boolean;
  /** JSON mode is refused unless the prompt has the word "json". */
  jsonNeedsWord: boolean;
  /** "narrow" is Claude's subset: closed objects, no bounds, no union at the root of a tool. */
  schemas: "full" | "narrow";

  cacheMarks: number;
  cacheMarksOnTools: boolean;

  callIdPattern: string;
  /** The provider's call ids are unique and unguessable. */
  ownCallIds: boolean;
  lateSystem: boolean;
  developerRole: boolean;
  participantNames: boolean;
  blankText: boolean;
  opensWithAssistant: boolean;
  userAfterResult: boolean;
  /** A final assistant message: taken, taken without trailing white space, taken with a `prefix` flag, or refused. */
  prefill: "plain" | "trimmed" | "flagged" | "refused";
  /** Tool calls in the history are refused unless tools are offered. */
  historyNeedsTools: boolean;

  // The ways in which vendors of OpenAI's Chat format differ.
  maxTokensField: "max_tokens" | "max_completion_tokens";
  seedField: "seed" | "random_seed";
  dimensionsField: "dimensions" | "output_dimension";
  filePart: "file" | "document_url";
  searchField: "web_search_options" | "tools" | "plugins" | "enable_search";
  /** The field that turns thinking on and off, where `reasoning_effort: "none"` does not. */
  thinkingSwitch?: "thinking" | "enable_thinking";
  streamOptions: boolean;
  /** Reasoning tokens are counted beside `completion_tokens`, not within them. */
  reasoningCountedApart: boolean;
}

export const DEFAULT_TRAITS: Traits = {
  family: "any",
  minOutput: 1,
  needsMaxTokens: false,
  streaming: "optional",

  media: ["image", "file"],
  mediaByUrl: [],
  mediaInResults: [],
  storedFiles: false,
  tokenIds: false,
  embedsLists: false,

  parameters: BASIC,
  refusedWhileThinking: [],
  ranges: {},
  blankStops: true,
  temperatureWithTopP: true,
  closed: false,

  efforts: [],
  defaultEffort: "none",
  thinking: "effort",
  budget: [1024, 64_000],
  thinkingWithTools: true,
  signedTurns: "optional",
  echoesReasoning: false,
  thinkTags: false,

  forcedTool: "always",
  namedToolChoice: true,
  toolChoiceNone: true,
  strictTools: false,
  freeformTools: false,
  toolNamespaces: false,
  toolNamePattern: "^[\\w-]{1,64}$",
  hostedTools: [],
  hostedWithFunctions: true,
  searchBilling: "per-search",

  jsonSchema: true,
  jsonObject: true,
  jsonWithTools: true,
  jsonNeedsWord: false,
  schemas: "full",

  cacheMarks: 0,
  cacheMarksOnTools: true,

  callIdPattern: "^[\\w-]{1,64}$",
  ownCallIds: false,
  lateSystem: false,
  developerRole: false,
  participantNames: false,
  blankText: false,
  opensWithAssistant: true,
  userAfterResult: true,
  prefill: "plain",
  historyNeedsTools: false,

  maxTokensField: "max_tokens",
  seedField: "seed",
  dimensionsField: "dimensions",
  filePart: "file",
  searchField: "web_search_options",
  streamOptions: true,
  reasoningCountedApart: false,
};
