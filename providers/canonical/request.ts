import { isObject, type JsonObject, tryParse } from "./json.ts";
import type { CacheMark, Extra, Marked, Message } from "./messages.ts";

export const EFFORTS = ["none", "minimal", "low", "medium", "high", "xhigh", "max"] as const;
export type Effort = (typeof EFFORTS)[number];

/** Under their Chat Completions names, which are also the names in warnings and in model traits. */
export interface Parameters {
  max_tokens?: number;
  temperature?: number;
  top_p?: number;
  stop?: string[];
  seed?: number;
  presence_penalty?: number;
  frequency_penalty?: number;
  parallel_tool_calls?: boolean;
  n?: number;
  user?: string;
  prompt_cache_key?: string;
  verbosity?: string;
}
export type Parameter = keyof Parameters;

/** What nearly every model takes. */
export const BASIC: Parameter[] = ["max_tokens", "temperature", "top_p", "stop"];
export const PENALTIES: Parameter[] = ["presence_penalty", "frequency_penalty"];
/** What vendors of OpenAI's Chat format usually take. */
export const CHAT_PARAMETERS: Parameter[] = [...BASIC, ...PENALTIES, "seed", "parallel_tool_calls", "n", "user"];
export const PARAMETERS: Parameter[] = [...CHAT_PARAMETERS, "prompt_cache_key", "verbosity"];

export interface Tool extends Marked {
  name: string;
  description?: string;
  schema?: JsonObject;
  strict?: boolean;
  /** The tool takes free text. Its calls carry that as the argument `input`. */
  freeform?: { format?: JsonObject };
  /** Its `name` is then the one that `qualify` gives. */
  namespace?: { name: string; description?: string };
}

export type ToolChoice = "auto" | "none" | "required" | { name: string };

export const HOSTED_KINDS = ["web_search", "code_interpreter"] as const;
export type HostedKind = (typeof HOSTED_KINDS)[number];

/** A tool that the provider runs itself. */
export interface HostedTool {
  kind: HostedKind | "other";
  /** The request field that asked for it. */
  param: string;
  /** As the client wrote it. */
  original: Extra;
  location?: JsonObject;
  allowedDomains?: string[];
  contextSize?: string;
}

/** JSON output. With no schema, any object will do. */
export interface Output {
  name?: string;
  description?: string;
  schema?: JsonObject;
  strict?: boolean;
}

/** Fields for the provider's body. Those that the operator wrote are trusted, whichever key is calling. */
export interface Passed {
  fields: JsonObject;
  trusted?: boolean;
  /** They ask for nothing, so a provider that cannot take them loses nothing. */
  idle?: boolean;
}

/** All of a request but its conversation: what an alias can give defaults for. */
export interface Settings {
  parameters: Parameters;
  tools: Tool[];
  toolChoice?: ToolChoice;
  /** The names that `tool_choice` allows. `tools` has no others; registered tools are added later. */
  allowedTools?: Set<string | undefined>;
  hostedTools: HostedTool[];
  effort?: Effort;
  output?: Output;
  /** Plain text was asked for in so many words, so no default output format applies. */
  wantsText?: boolean;
  /** What a Responses client asks to see: the kind of reasoning summary, and optional fields of hosted tools. */
  reveal?: { summary?: string; include?: string[] };
  /** "auto" places marks; a mark of its own stands for one at the end of the history. */
  cache?: "auto" | "off" | CacheMark;
  extras: (Extra & Passed)[];
  /** Its fields are provider names or types. */
  providerOptions?: Passed;
}

export interface ModelRequest extends Settings {
  messages: Message[];
  stream: boolean;
  /** The calling key may pass on only harmless fields. */
  restricted?: boolean;
}

export interface EmbeddingRequest {
  /** Texts, or lists of OpenAI token ids. */
  inputs: string[] | number[][];
  dimensions?: number;
  extras: (Extra & Passed)[];
  providerOptions?: Passed;
  restricted?: boolean;
}

/** Something in the request that did not reach the model as it was sent. */
export interface Warning {
  param: string;
  message: string;
}
export type Warn = (param: string, message: string) => void;

export function isForced(choice: ToolChoice | undefined): boolean {
  return choice === "required" || typeof choice === "object";
}

/** No legal tool name holds this, so a qualified name cannot clash with a plain one. */
const NAMESPACE_SEPARATOR = "::";

export function qualify(namespace: string | null | undefined, name: string): string {
  return namespace ? namespace + NAMESPACE_SEPARATOR + name : name;
}

/** The name of a tool as its client knows it. */
export function unqualify({ name, namespace }: Pick<Tool, "name" | "namespace">): { name: string; namespace?: string } {
  if (!namespace) return { name };
  return { name: name.slice(namespace.name.length + NAMESPACE_SEPARATOR.length), namespace: namespace.name };
}

export const FREEFORM_SCHEMA: JsonObject = {
  type: "object",
  properties: { input: { type: "string", description: "The whole input of the tool, as plain text." } },
  required: ["input"],
};

export function freeformArguments(input: string): string {
  return JSON.stringify({ input });
}

export function freeformInput(args: string): string {
  const parsed = tryParse(args);
  return isObject(parsed) && typeof parsed.input === "string" ? parsed.input : args;
}
