import { EFFORTS } from "../canonical/request.ts";
import type { Traits } from "../canonical/traits.ts";
import type { Family } from "./family.ts";

const ALWAYS_THINKS: Partial<Traits> = {
  efforts: ["low", "medium", "high", "xhigh", "max"],
  defaultEffort: "high",
  forcedTool: "never",
};
const NO_CONSTRAINED_OUTPUT: Partial<Traits> = { jsonSchema: false, strictTools: false };

export const CLAUDE: Family = {
  name: /claude/,
  version: /claude-(?:[a-z]+-|v)?(\d{1,2})(?!\d)(?:[-.](\d{1,2})(?!\d))?/,
  rules: [
    {
      traits: {
        family: "claude",
        maxOutput: 4096,
        needsMaxTokens: true,
        mediaInResults: ["image", "file"],
        refusedWhileThinking: ["temperature", "top_p"],
        blankStops: false,
        schemas: "narrow",
        maxStrictTools: 20,
        ...NO_CONSTRAINED_OUTPUT,
        cacheMarks: 4,
        opensWithAssistant: true,
        prefill: "trimmed",
      },
    },
    { from: 3.5, traits: { maxOutput: 8192 } },
    { below: 3.7, format: "bedrock", traits: { cacheMarks: 0 } },
    {
      from: 3.7,
      traits: {
        maxOutput: 64_000,
        efforts: [...EFFORTS],
        thinking: "budget",
        signedTurns: "opening",
        forcedTool: "unless-thinking",
      },
    },
    { from: 4, below: 4.5, name: /opus/, traits: { maxOutput: 32_000 } },
    { from: 4.1, traits: { temperatureWithTopP: false, jsonSchema: true, strictTools: true } },
    {
      from: 4.6,
      traits: {
        maxOutput: 128_000,
        efforts: ["none", "low", "medium", "high", "max"],
        thinking: "adaptive",
        signedTurns: "optional",
        forcedTool: "always",
        prefill: "refused",
      },
    },
    {
      from: 4.7,
      traits: {
        efforts: ["none", "low", "medium", "high", "xhigh", "max"],
        parameters: ["max_tokens", "stop", "parallel_tool_calls", "user"],
      },
    },
    { from: 5, traits: { defaultEffort: "high" } },
    { from: 5.5, name: /^(?!.*haiku)/, traits: ALWAYS_THINKS },
    { name: /fable|mythos/, traits: ALWAYS_THINKS },

    { below: 4.5, format: "bedrock", traits: NO_CONSTRAINED_OUTPUT },
    { from: 4.7, format: "bedrock", traits: { ...NO_CONSTRAINED_OUTPUT, parameters: ["max_tokens", "stop"] } },
  ],
};

/** Whatever else is served in Anthropic's format. The limit must be stated, so a modest one is assumed. */
export const CLAUDE_COMPATIBLE: Family = {
  rules: [
    {
      traits: {
        maxOutput: 32_000,
        efforts: [...EFFORTS],
        thinking: "budget",
        forcedTool: "unless-thinking",
        jsonSchema: false,
      },
    },
  ],
};
