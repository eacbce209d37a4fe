import { EFFORTS } from "../canonical/request.ts";
import { CLAUDE } from "./claude.ts";
import { type Family, SAMPLING } from "./family.ts";

const THREE_LEVELS = EFFORTS.slice(2, 5);

export const BEDROCK: Family[] = [
  CLAUDE,
  {
    name: /nova/,
    rules: [
      { traits: { family: "nova", cacheMarks: 4, cacheMarksOnTools: false, mediaInResults: ["image"], efforts: [] } },
      {
        name: /nova-\d/,
        traits: {
          efforts: ["none", ...THREE_LEVELS],
          thinking: "switch",
          refusedWhileThinking: SAMPLING,
          hostedTools: ["web_search", "code_interpreter"],
          maxOutput: 64_000,
        },
      },
    ],
  },
  {
    name: /llama/,
    rules: [
      {
        traits: {
          family: "llama",
          forcedTool: "never",
          userAfterResult: false,
          parameters: ["max_tokens", "temperature", "top_p"],
        },
      },
    ],
  },
  { name: /gpt-oss/, rules: [{ traits: { efforts: THREE_LEVELS, defaultEffort: "medium" } }] },
  { name: /cohere\.embed/, rules: [{ traits: { embedsLists: true } }] },
  { rules: [{ traits: { efforts: [] } }] },
];

export const COHERE: Family[] = [
  {
    rules: [
      { traits: { media: [] } },
      { name: /command-r/, traits: { maxOutput: 4000 } },
      { name: /command-a/, traits: { maxOutput: 8000 } },
      { name: /vision|a-plus/, traits: { media: ["image"] } },
      {
        name: /reasoning|a-plus|north/,
        traits: {
          efforts: [...EFFORTS],
          defaultEffort: "medium",
          thinking: "budget",
          budget: [1, 31_000],
          maxOutput: 32_000,
        },
      },
    ],
  },
];

export const DEEPSEEK: Family[] = [
  {
    rules: [
      { name: /vision/, traits: { media: ["image"] } },
      { name: /^deepseek-chat/, traits: { efforts: [], defaultEffort: "none", maxOutput: 8192 } },
    ],
  },
];

export const MISTRAL: Family[] = [
  { rules: [{ traits: { efforts: [] } }, { name: /^mistral-(small|medium)/, traits: { efforts: ["none", "high"] } }] },
];

export const MOONSHOT: Family[] = [
  { name: /^moonshot-v1/, rules: [{ traits: { efforts: [], defaultEffort: "none" } }] },
];

export const GROK: Family[] = [
  {
    version: /grok-(\d+)(?:\.(\d+))?/,
    rules: [
      { below: 4.3, traits: { efforts: [] } },
      { name: /grok-3-mini/, traits: { efforts: ["low", "high"], defaultEffort: "low" } },
      { from: 4, name: /^(?!.*non-reasoning)/, traits: { defaultEffort: "low" } },
      { from: 4.3, traits: { efforts: ["none", ...THREE_LEVELS] } },
    ],
  },
];

/** Ollama refuses `think` for a model that cannot, so it is sent only to those known to. */
export const OLLAMA: Family[] = [
  { name: /gpt-oss/, rules: [{ traits: { efforts: THREE_LEVELS, defaultEffort: "medium", thinking: "effort" } }] },
  {
    name: /qwen3(?!.*(coder|instruct|embedding))|deepseek-(r1|v3\.[1-9]|v[4-9])|magistral|thinking/,
    rules: [{ traits: { efforts: [...EFFORTS], defaultEffort: "medium" } }],
  },
];

/** A signature from one vendor behind OpenRouter is no good at another. */
export const OPENROUTER: Family[] = [
  { name: /^~?anthropic\//, rules: [{ traits: { family: "claude" } }] },
  { name: /^~?google\//, rules: [{ traits: { family: "gemini" } }] },
  { name: /^~?openai\//, rules: [{ traits: { family: "gpt-reasoning" } }] },
];
