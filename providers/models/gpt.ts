import type { Parameter } from "../canonical/request.ts";
import type { Traits } from "../canonical/traits.ts";
import { type Family, type Rule, SAMPLING } from "./family.ts";

const WITHOUT_SAMPLING: Parameter[] = ["max_tokens", "parallel_tool_calls", "user", "prompt_cache_key", "verbosity"];
const CHAT_SAMPLING: Parameter[] = ["temperature", "top_p", "presence_penalty", "frequency_penalty", "seed", "n"];

const REASONS: Partial<Traits> = {
  family: "gpt-reasoning",
  efforts: ["low", "medium", "high"],
  defaultEffort: "medium",
  refusedWhileThinking: [...SAMPLING, "logprobs", "top_logprobs", "logit_bias"],
};

const NO_STOP: Rule = { format: "openai-chat", traits: { parameters: [...WITHOUT_SAMPLING, ...CHAT_SAMPLING] } };
const BY_NAME: Rule[] = [
  { name: /-pro\b|codex|deep-research|computer-use/, traits: { onlyApi: "responses" } },
  { name: /audio/, traits: { onlyApi: "chat", media: ["audio"] } },
  {
    name: /-search-/,
    traits: {
      onlyApi: "chat",
      efforts: [],
      hostedTools: ["web_search"],
      searchBilling: "per-answer",
      parameters: ["max_tokens", "stop", "user"],
    },
  },
];

export const GPT: Family[] = [
  { name: /gpt-35/, rules: [{ traits: { efforts: [] } }] },
  {
    name: /gpt-\d/,
    version: /gpt-(\d+)(?:\.(\d+))?/,
    rules: [
      { below: 5, traits: { efforts: [] } },
      { from: 5, traits: { ...REASONS, efforts: ["minimal", "low", "medium", "high"], maxOutput: 128_000 } },
      { from: 5, ...NO_STOP },
      { from: 5.1, traits: { efforts: ["none", "low", "medium", "high"], defaultEffort: "none" } },
      { from: 5.2, traits: { efforts: ["none", "low", "medium", "high", "xhigh"] } },
      { from: 5.4, format: "openai-chat", traits: { thinkingWithTools: false } },
      { from: 5.5, traits: { defaultEffort: "medium" } },
      { from: 6, traits: { efforts: ["low", "medium", "high", "xhigh", "max"], parameters: WITHOUT_SAMPLING } },
      { from: 6, format: "openai-chat", traits: { parameters: [...WITHOUT_SAMPLING, "seed", "n"] } },
      { name: /gpt-(6-sol|6-luna|6\.1-terra)/, traits: { efforts: ["none", "low", "medium", "high", "xhigh", "max"] } },
      { from: 5, name: /codex/, traits: { efforts: ["low", "medium", "high"], defaultEffort: "medium" } },
      { from: 5.2, name: /codex/, traits: { efforts: ["low", "medium", "high", "xhigh"] } },
      { from: 5, name: /-pro\b/, traits: { efforts: ["high"], defaultEffort: "high" } },
      { from: 5.2, name: /-pro\b/, traits: { efforts: ["medium", "high", "xhigh"] } },
      { name: /gpt-5-chat/, traits: { efforts: [], defaultEffort: "none", maxOutput: 16_384 } },
      ...BY_NAME,
    ],
  },
  {
    name: /^(ft:)?(o\d|computer-use|codex)/,
    rules: [{ traits: REASONS }, { ...NO_STOP, name: /^(?!o1|o3-mini)/ }, ...BY_NAME],
  },
  { name: /^gpt-(audio|realtime)/, rules: [{ traits: { efforts: [] } }, ...BY_NAME] },
];
