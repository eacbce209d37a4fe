import type { Format } from "./canonical/messages.ts";
import { BASIC, CHAT_PARAMETERS, EFFORTS, PARAMETERS, PENALTIES } from "./canonical/request.ts";
import type { Traits } from "./canonical/traits.ts";
import { CLAUDE, CLAUDE_COMPATIBLE } from "./models/claude.ts";
import { type Family, SAMPLING } from "./models/family.ts";
import { GEMINI } from "./models/gemini.ts";
import { GPT } from "./models/gpt.ts";
import { BEDROCK, COHERE, DEEPSEEK, GROK, MISTRAL, MOONSHOT, OLLAMA, OPENROUTER } from "./models/others.ts";

/** A vendor, as data. */
export interface Preset {
  /** Default: OpenAI Chat. */
  format?: Format;
  /** Models that are served in another format. */
  formatByModel?: [RegExp, Format];
  /** It serves Responses too, so by default the client's choice of API is followed. */
  bothApis?: true;
  /** `{region}` is filled in from the config. Without one, the config must give `base_url`. */
  baseUrl?: string;
  /** The variables that usually hold its key. With no config, one that is set turns the provider on. */
  keyVariables?: string[];
  baseUrlVariable?: string;
  /** Default: a bearer token. */
  keyHeader?: string;
  keyOptional?: true;
  /** What signs its requests when it has no API key. */
  cloud?: "aws" | "google";
  platform?: "vertex";
  /** It runs on the user's machine: on with no config, and free. */
  local?: true;
  /** Answered inside Koine, with no request at all. */
  offline?: true;
  /** Bare model ids that are its own. */
  prefixes?: RegExp;
  /** Its id in @pydantic/genai-prices. */
  priceList?: string;
  /** Its name under the GenAI conventions of OpenTelemetry, where that is not its type. */
  genAiName?: string;
  traits?: Partial<Traits>;
  traitsByFormat?: Partial<Record<Format, Partial<Traits>>>;
  families?: Family[];
}

const OPENAI: Preset = {
  bothApis: true,
  families: GPT,
  traits: { storedFiles: true, tokenIds: true, ownCallIds: true, freeformTools: true, developerRole: true },
  traitsByFormat: {
    "openai-chat": {
      media: ["image", "file"],
      parameters: PARAMETERS,
      maxTokensField: "max_completion_tokens",
      maxStops: 4,
    },
  },
};

const presets = {
  openai: {
    ...OPENAI,
    baseUrl: "https://api.openai.com/v1",
    keyVariables: ["OPENAI_API_KEY"],
    prefixes: /^(gpt-|ft:|o\d|chatgpt-|text-embedding-(3|ada))/,
    priceList: "openai",
    traits: { ...OPENAI.traits, thinkTags: false },
  },
  anthropic: {
    format: "anthropic",
    baseUrl: "https://api.anthropic.com/v1",
    keyVariables: ["ANTHROPIC_API_KEY"],
    keyHeader: "x-api-key",
    prefixes: /^claude-/,
    priceList: "anthropic",
    families: [CLAUDE, CLAUDE_COMPATIBLE],
  },
  google: {
    format: "gemini",
    baseUrl: "https://generativelanguage.googleapis.com/v1beta",
    keyVariables: ["GEMINI_API_KEY", "GOOGLE_API_KEY"],
    keyHeader: "x-goog-api-key",
    prefixes: /^(gemini-|gemma-)/,
    priceList: "google",
    genAiName: "gcp.gemini",
    families: [GEMINI],
  },
  azure: {
    ...OPENAI,
    keyVariables: ["AZURE_OPENAI_API_KEY"],
    baseUrlVariable: "AZURE_OPENAI_BASE_URL",
    keyHeader: "api-key",
    prefixes: /^(gpt-|o\d|text-embedding-(3|ada))/,
    priceList: "azure",
    genAiName: "azure.ai.openai",
  },
  vertex: {
    format: "gemini",
    formatByModel: [/claude/, "anthropic"],
    baseUrl: "https://{region}-aiplatform.googleapis.com/v1",
    keyHeader: "x-goog-api-key",
    cloud: "google",
    platform: "vertex",
    genAiName: "gcp.vertex_ai",
    prefixes: /^(gemini-|claude-)/,
    priceList: "google",
    traitsByFormat: { anthropic: { mediaByUrl: [], hostedTools: ["web_search"] } },
    families: [CLAUDE, GEMINI],
  },
  bedrock: {
    format: "bedrock",
    baseUrl: "https://bedrock-runtime.{region}.amazonaws.com",
    keyVariables: ["AWS_BEARER_TOKEN_BEDROCK"],
    cloud: "aws",
    prefixes: /^(arn:aws|([a-z-]+\.)?(anthropic|amazon|meta|cohere)\.)/,
    priceList: "aws",
    genAiName: "aws.bedrock",
    families: BEDROCK,
  },
  cohere: {
    format: "cohere",
    baseUrl: "https://api.cohere.com/v2",
    keyVariables: ["COHERE_API_KEY", "CO_API_KEY"],
    prefixes: /^(command|embed-)/,
    priceList: "cohere",
    families: COHERE,
  },
  xai: {
    bothApis: true,
    baseUrl: "https://api.x.ai/v1",
    keyVariables: ["XAI_API_KEY"],
    prefixes: /^grok-/,
    priceList: "x-ai",
    genAiName: "x_ai",
    traits: {
      refusedWhileThinking: [...PENALTIES, "stop"],
      reasoningCountedApart: true,
      freeformTools: false,
      toolNamespaces: false,
    },
    traitsByFormat: { "openai-chat": { media: ["image"] } },
    families: GROK,
  },
  deepseek: {
    baseUrl: "https://api.deepseek.com/v1",
    keyVariables: ["DEEPSEEK_API_KEY"],
    prefixes: /^deepseek-/,
    priceList: "deepseek",
    traits: {
      media: [],
      parameters: [...BASIC, ...PENALTIES],
      refusedWhileThinking: SAMPLING,
      efforts: EFFORTS.filter((effort) => effort !== "minimal"),
      defaultEffort: "high",
      thinkingSwitch: "thinking",
      signedTurns: "stand-in",
      echoesReasoning: true,
      forcedTool: "unless-thinking",
      jsonSchema: false,
      prefill: "refused",
    },
    families: DEEPSEEK,
  },
  groq: {
    baseUrl: "https://api.groq.com/openai/v1",
    keyVariables: ["GROQ_API_KEY"],
    priceList: "groq",
    traits: {
      media: ["image"],
      parameters: [...BASIC, ...PENALTIES, "seed", "parallel_tool_calls", "user"],
      maxStops: 4,
      jsonWithTools: false,
    },
  },
  mistral: {
    baseUrl: "https://api.mistral.ai/v1",
    keyVariables: ["MISTRAL_API_KEY"],
    prefixes: /^(mistral|magistral|ministral|codestral|devstral|pixtral)-/,
    priceList: "mistral",
    genAiName: "mistral_ai",
    traits: {
      closed: true,
      mediaByUrl: ["image", "file"],
      parameters: [...CHAT_PARAMETERS.filter((name) => name !== "user"), "prompt_cache_key"],
      ranges: { temperature: [0, 1.5] },
      hostedTools: ["web_search", "code_interpreter"],
      jsonNeedsWord: false,
      callIdPattern: "^[a-zA-Z0-9]{9}$",
      lateSystem: false,
      participantNames: false,
      blankText: false,
      userAfterResult: false,
      prefill: "flagged",
      seedField: "random_seed",
      dimensionsField: "output_dimension",
      filePart: "document_url",
      searchField: "tools",
      streamOptions: false,
    },
    families: MISTRAL,
  },
  openrouter: {
    baseUrl: "https://openrouter.ai/api/v1",
    keyVariables: ["OPENROUTER_API_KEY"],
    priceList: "openrouter",
    traits: {
      mediaByUrl: ["image", "file"],
      parameters: PARAMETERS.filter((name) => name !== "n"),
      cacheMarks: 4,
      hostedTools: ["web_search"],
      searchField: "plugins",
    },
    families: OPENROUTER,
  },
  together: { baseUrl: "https://api.together.xyz/v1", keyVariables: ["TOGETHER_API_KEY"], priceList: "together" },
  cerebras: {
    baseUrl: "https://api.cerebras.ai/v1",
    keyVariables: ["CEREBRAS_API_KEY"],
    priceList: "cerebras",
    traits: { parameters: [...BASIC, "seed", "parallel_tool_calls", "user"], maxStops: 4, jsonWithTools: false },
  },
  fireworks: {
    baseUrl: "https://api.fireworks.ai/inference/v1",
    keyVariables: ["FIREWORKS_API_KEY"],
    prefixes: /^accounts\//,
    priceList: "fireworks",
    traits: { echoesReasoning: true },
  },
  moonshot: {
    baseUrl: "https://api.moonshot.ai/v1",
    keyVariables: ["MOONSHOT_API_KEY"],
    prefixes: /^(kimi|moonshot)-/,
    priceList: "moonshotai",
    traits: {
      media: ["image"],
      mediaByUrl: [],
      ranges: { temperature: [0, 1] },
      refusedWhileThinking: SAMPLING,
      defaultEffort: "high",
      thinking: "switch",
      thinkingSwitch: "thinking",
      signedTurns: "stand-in",
      echoesReasoning: true,
      forcedTool: "unless-thinking",
    },
    families: MOONSHOT,
  },
  perplexity: {
    baseUrl: "https://api.perplexity.ai",
    keyVariables: ["PERPLEXITY_API_KEY"],
    prefixes: /^sonar/,
    priceList: "perplexity",
    traits: {
      parameters: [...BASIC, ...PENALTIES],
      hostedTools: ["web_search"],
      jsonObject: false,
      lateSystem: false,
      opensWithAssistant: false,
      prefill: "refused",
    },
  },
  alibaba: {
    baseUrl: "https://dashscope-intl.aliyuncs.com/compatible-mode/v1",
    keyVariables: ["DASHSCOPE_API_KEY", "ALIBABA_API_KEY"],
    prefixes: /^qwen[\w.-]*$/,
    traits: {
      thinking: "switch",
      thinkingSwitch: "enable_thinking",
      forcedTool: "unless-thinking",
      cacheMarks: 4,
      hostedTools: ["web_search"],
      searchField: "enable_search",
    },
  },
  "openai-compatible": {
    keyOptional: true,
    traits: { storedFiles: true, tokenIds: true },
    traitsByFormat: {
      "openai-chat": {
        parameters: PARAMETERS,
        echoesReasoning: true,
        cacheMarks: 4,
        hostedTools: ["web_search"],
        jsonNeedsWord: false,
      },
    },
  },
  ollama: {
    format: "ollama",
    baseUrl: "http://127.0.0.1:11434",
    baseUrlVariable: "OLLAMA_BASE_URL",
    keyOptional: true,
    local: true,
    families: OLLAMA,
  },
  fake: {
    baseUrl: "http://fake.invalid",
    keyOptional: true,
    local: true,
    offline: true,
    traits: {
      mediaByUrl: ["image", "file", "audio"],
      parameters: PARAMETERS,
      tokenIds: true,
      thinkTags: false,
      jsonNeedsWord: false,
    },
  },
} satisfies Record<string, Preset>;

export type ProviderType = keyof typeof presets;
export const PRESETS: Record<ProviderType, Preset> = presets;
export const PROVIDER_TYPES = Object.keys(presets) as ProviderType[];
