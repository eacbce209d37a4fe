import { ADAPTERS } from "./adapters.ts";
import type { Endpoint } from "./canonical/adapter.ts";
import type { Format } from "./canonical/messages.ts";
import type { ModelRequest } from "./canonical/request.ts";
import { DEFAULT_TRAITS, type Traits } from "./canonical/traits.ts";
import { familyTraits } from "./models/family.ts";
import { PRESETS, type ProviderType } from "./presets.ts";

export type Api = "chat" | "responses";

export interface ModelDescription extends Pick<Endpoint, "provider" | "model" | "extraBody" | "autoCache"> {
  type: ProviderType;
  /** The API that the operator pinned. */
  api?: Api;
  /** What the catalog knows. The family's rules know better. */
  known?: Partial<Traits>;
  seesImages?: boolean;
  /** The operator's word, which is the last. */
  overrides?: Partial<Traits>;
}

/** The ways to reach a model: one, or two where its provider serves it on both of OpenAI's APIs. */
export type Endpoints = [Endpoint] | [chat: Endpoint, responses: Endpoint];

export function endpointsOf(description: ModelDescription): Endpoints {
  const { format = "openai-chat", formatByModel, bothApis } = PRESETS[description.type];
  const { api, model } = description;
  if (format !== "openai-chat")
    return [endpointOf(description, formatByModel?.[0].test(model) ? formatByModel[1] : format)];
  if (api) return [endpointOf(description, `openai-${api}`)];
  const chat = endpointOf(description, "openai-chat");
  if (!bothApis || chat.traits.onlyApi === "chat") return [chat];
  const responses = endpointOf(description, "openai-responses");
  return chat.traits.onlyApi === "responses" ? [responses] : [chat, responses];
}

function endpointOf(
  { known, seesImages, overrides, api: _api, ...description }: ModelDescription,
  format: Format,
): Endpoint {
  const preset = PRESETS[description.type];
  const general = {
    ...DEFAULT_TRAITS,
    ...ADAPTERS[format].traits,
    ...preset.traits,
    ...preset.traitsByFormat?.[format],
  };
  if (seesImages !== undefined)
    general.media = [...general.media.filter((kind) => kind !== "image"), ...(seesImages ? ["image" as const] : [])];
  const traits = {
    ...general,
    ...known,
    ...familyTraits(preset.families ?? [], description.model, format),
    ...overrides,
  };
  const issuer = `${description.provider}/${format}/${traits.family}`;
  return { ...description, format, traits, issuer, platform: preset.platform };
}

/** The API that the client used, unless the request asks for something that only the other one has. */
export function chooseEndpoint(endpoints: Endpoints, request: ModelRequest, clientApi: Api): Endpoint {
  const [chat, responses] = endpoints;
  if (!responses) return chat;
  if (clientApi === "responses") return responses;
  const { traits } = chat;
  const thinks = (request.effort ?? traits.defaultEffort) !== "none" || !traits.efforts.includes("none");
  const needsResponses =
    (request.tools.length > 0 && thinks && !traits.thinkingWithTools) ||
    request.hostedTools.some(({ kind }) => kind !== "other" && !traits.hostedTools.includes(kind));
  return needsResponses ? responses : chat;
}
