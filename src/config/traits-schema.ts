import { z } from "zod";
import { MEDIA_KINDS } from "../../providers/canonical/messages.ts";
import { EFFORTS, HOSTED_KINDS, PARAMETERS } from "../../providers/canonical/request.ts";
import type { Traits } from "../../providers/canonical/traits.ts";
import { flag, text, whole } from "./fields.ts";

const media = z.array(z.enum(MEDIA_KINDS));
const range = z.tuple([z.number(), z.number()]);
const pattern = text.refine(compiles, "is not a regular expression");

/** The type makes the compiler refuse a trait that the config cannot override. */
const TRAITS: { [Name in keyof Required<Traits>]: z.ZodType<Traits[Name]> } = {
  family: text,
  contextWindow: whole(1),
  maxOutput: whole(1),
  minOutput: whole(1),
  needsMaxTokens: flag,
  streaming: z.enum(["optional", "always", "never"]),
  onlyApi: z.enum(["chat", "responses"]),
  media,
  mediaByUrl: media,
  mediaInResults: media,
  storedFiles: flag,
  tokenIds: flag,
  embedsLists: flag,
  parameters: z.array(z.enum(PARAMETERS)),
  refusedWhileThinking: z.array(text),
  ranges: z.partialRecord(z.enum(PARAMETERS), range),
  maxStops: whole(0),
  blankStops: flag,
  temperatureWithTopP: flag,
  closed: flag,
  efforts: z.array(z.enum(EFFORTS)),
  defaultEffort: z.enum(EFFORTS),
  thinking: z.enum(["effort", "budget", "adaptive", "switch"]),
  budget: range,
  thinkingWithTools: flag,
  signedTurns: z.enum(["optional", "opening", "stand-in"]),
  echoesReasoning: flag,
  thinkTags: flag,
  forcedTool: z.enum(["always", "unless-thinking", "never"]),
  namedToolChoice: flag,
  toolChoiceNone: flag,
  strictTools: flag,
  maxStrictTools: whole(0),
  freeformTools: flag,
  toolNamespaces: flag,
  toolNamePattern: pattern,
  hostedTools: z.array(z.enum(HOSTED_KINDS)),
  hostedWithFunctions: flag,
  searchBilling: z.enum(["per-search", "per-answer"]),
  jsonSchema: flag,
  jsonObject: flag,
  jsonWithTools: flag,
  jsonNeedsWord: flag,
  schemas: z.enum(["full", "narrow"]),
  cacheMarks: whole(0),
  cacheMarksOnTools: flag,
  callIdPattern: pattern,
  ownCallIds: flag,
  lateSystem: flag,
  developerRole: flag,
  participantNames: flag,
  blankText: flag,
  opensWithAssistant: flag,
  userAfterResult: flag,
  prefill: z.enum(["plain", "trimmed", "flagged", "refused"]),
  historyNeedsTools: flag,
  maxTokensField: z.enum(["max_tokens", "max_completion_tokens"]),
  seedField: z.enum(["seed", "random_seed"]),
  dimensionsField: z.enum(["dimensions", "output_dimension"]),
  filePart: z.enum(["file", "document_url"]),
  searchField: z.enum(["web_search_options", "tools", "plugins", "enable_search"]),
  thinkingSwitch: z.enum(["thinking", "enable_thinking"]),
  streamOptions: flag,
  reasoningCountedApart: flag,
};

const snakeCase = (name: string) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

/** The config spells traits in snake_case, like the rest of it. */
export const traitOverrides = z
  .strictObject(
    Object.fromEntries(Object.entries(TRAITS).map(([name, schema]) => [snakeCase(name), schema.optional()])),
  )
  .transform((given): Partial<Traits> => {
    const names = Object.keys(TRAITS).filter((name) => given[snakeCase(name)] !== undefined);
    return Object.fromEntries(names.map((name) => [name, given[snakeCase(name)]]));
  });

function compiles(source: string): boolean {
  try {
    return Boolean(new RegExp(source));
  } catch {
    return false;
  }
}
