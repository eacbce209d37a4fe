import { z } from "zod";
import { messageOf } from "../../providers/canonical/errors.ts";
import { extend } from "../../providers/canonical/json.ts";
import type { EmbeddingRequest, ModelRequest, Settings } from "../../providers/canonical/request.ts";
import type { KoineOptions } from "../loop/options.ts";
import { readSettings } from "./chat/parse.ts";
import { chatSettings } from "./chat/schema.ts";
import { effort, tokenLimit } from "./common.ts";
import { outputOf } from "./responses/parse.ts";
import { textOptions } from "./responses/schema.ts";

/** An alias's defaults, in canonical form, so that they serve a client of either API. */
export interface Defaults {
  settings: Settings;
  options: KoineOptions;
  /** For embeddings. */
  dimensions?: number;
}

const clientsOwn = z.never("is the client's to send").optional();

/** Chat's request fields, and the Responses spelling of those that have one. */
export const aliasDefaults = chatSettings
  .extend({
    max_output_tokens: tokenLimit,
    reasoning: z.strictObject({ effort: effort.optional(), summary: z.string().optional() }).optional(),
    text: textOptions.optional(),
    dimensions: z.int().positive().optional(),
    model: clientsOwn,
    messages: clientsOwn,
    input: clientsOwn,
    stream: clientsOwn,
  })
  .transform(({ max_output_tokens, reasoning, text, dimensions, ...fields }, context): Defaults => {
    try {
      const read = readSettings({
        max_tokens: max_output_tokens,
        reasoning_effort: reasoning?.effort,
        verbosity: text?.verbosity,
        ...fields,
      });
      const settings = {
        ...read,
        output: read.output ?? outputOf(text),
        reveal: reasoning?.summary ? { summary: reasoning.summary } : undefined,
        extras: read.extras.map((extra) => ({ ...extra, trusted: true })),
        providerOptions: read.providerOptions && { ...read.providerOptions, trusted: true },
      };
      return { settings, options: fields.koine ?? {}, dimensions };
    } catch (error) {
      context.addIssue(messageOf(error));
      return z.NEVER;
    }
  });

/** The client's fields win. */
export function withDefaults(request: ModelRequest, defaults: Defaults | undefined, restricted: boolean): ModelRequest {
  if (!defaults) return extend(request, { restricted });
  const { settings } = defaults;
  const { allowedTools } = request.toolChoice ? request : settings;
  const sent = Object.entries(request.parameters).filter(([, value]) => value !== undefined);
  return {
    ...request,
    restricted,
    parameters: { ...settings.parameters, ...Object.fromEntries(sent) },
    tools: request.tools.length
      ? request.tools
      : settings.tools.filter(({ name }) => allowedTools?.has(name) !== false),
    allowedTools,
    toolChoice: request.toolChoice ?? settings.toolChoice,
    hostedTools: request.hostedTools.length ? request.hostedTools : settings.hostedTools,
    effort: request.effort ?? settings.effort,
    output: request.wantsText ? undefined : (request.output ?? settings.output),
    reveal: { summary: request.reveal?.summary ?? settings.reveal?.summary, include: request.reveal?.include },
    cache: request.cache ?? settings.cache,
    extras: [...settings.extras, ...request.extras],
    providerOptions: request.providerOptions ?? settings.providerOptions,
  };
}

export function withEmbeddingDefaults(request: EmbeddingRequest, defaults: Defaults | undefined): EmbeddingRequest {
  return {
    ...request,
    dimensions: request.dimensions ?? defaults?.dimensions,
    extras: [...(defaults?.settings.extras ?? []), ...request.extras],
    providerOptions: request.providerOptions ?? defaults?.settings.providerOptions,
  };
}
