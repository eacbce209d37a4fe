import { messageOf } from "../../providers/canonical/errors.ts";
import { PRESETS, PROVIDER_TYPES, type Preset, type ProviderType } from "../../providers/presets.ts";
import type { Env } from "../config/env.ts";
import { httpUrl, secret } from "../config/fields.ts";
import type { LoadedConfig } from "../config/load.ts";
import type { ProviderConfig } from "../config/schema.ts";
import { awsSigner } from "./aws-signer.ts";
import { googleSigner } from "./google-signer.ts";
import type { Signer } from "./signer.ts";

/** A configured provider: where it is, and how Koine proves who it is there. */
export interface Provider {
  name: string;
  type: ProviderType;
  preset: Preset;
  config: ProviderConfig;
  origin: string;
  /** Comes before the adapter's path. `{model}` in it stands for the model id. */
  basePath: string;
  query: string;
  headers: Record<string, string>;
  apiKeys: string[];
  /** For cloud credentials, where there is no API key. */
  sign?: Signer;
}

/** The configured providers, in order; with no `providers` section, those whose usual variables are set. */
export function resolveProviders({ config, env, complain }: LoadedConfig): Map<string, Provider> {
  const providers = new Map<string, Provider>();
  for (const [name, entry] of Object.entries(config.providers ?? discover(env))) {
    try {
      providers.set(name, resolve(name, entry, env));
    } catch (error) {
      complain(["providers", name], messageOf(error));
    }
  }
  return providers;
}

function discover(env: Env): Record<string, ProviderConfig> {
  const isOn = ({ local, keyVariables = [], baseUrl, baseUrlVariable = "" }: Preset) =>
    local || (keyVariables.some((name) => env[name]) && (baseUrl || env[baseUrlVariable]));
  return Object.fromEntries(PROVIDER_TYPES.filter((type) => isOn(PRESETS[type])).map((type) => [type, {}]));
}

function resolve(name: string, config: ProviderConfig, env: Env): Provider {
  const type = config.type ?? PROVIDER_TYPES.find((known) => known === name);
  if (!type) throw new Error(`needs a type, one of: ${PROVIDER_TYPES.join(", ")}`);
  const preset = PRESETS[type];
  if (config.api && preset.format) throw new Error("api is only for providers that speak OpenAI's formats");
  if (!preset.cloud && (config.credentials || config.access_key_id))
    throw new Error(`a provider of type ${type} takes only api_key`);

  const apiKeys = apiKeysOf(config, preset, env);
  const region =
    config.region ?? config.location ?? (preset.cloud === "aws" ? env.AWS_REGION || "us-east-1" : "global");
  const url = new URL(baseUrlOf(config, preset, env, region));
  if (config.api_version) url.searchParams.set("api-version", config.api_version);
  let basePath = url.pathname.replace(/\/+$/, "").replace("%7Bmodel%7D", "{model}");

  let sign: Signer | undefined;
  let project = config.project;
  if (preset.cloud === "aws" && !apiKeys.length) sign = awsSigner(config, region);
  else if (preset.cloud === "google" && !apiKeys.length) ({ sign, project } = googleSigner(config, env));
  else if (!apiKeys.length && !preset.keyOptional && !config.base_url) {
    throw new Error(`needs api_key, or the variable ${preset.keyVariables?.[0]}`);
  }
  if (preset.platform && project && !basePath.includes("/projects/")) {
    basePath += `/projects/${encodeURIComponent(project)}/locations/${region}`;
  }
  const { headers = {} } = config;
  return {
    name,
    type,
    preset,
    config,
    origin: url.origin,
    basePath,
    query: url.search.slice(1),
    headers,
    apiKeys,
    sign,
  };
}

function apiKeysOf(config: ProviderConfig, { keyVariables = [] }: Preset, env: Env): string[] {
  if (config.api_key) return [...new Set([config.api_key].flat())];
  // A vendor's key goes to no other address unless the config says so.
  const variable =
    config.base_url || config.credentials || config.access_key_id ? undefined : keyVariables.find((name) => env[name]);
  if (!variable) return [];
  const { data } = secret.safeParse(env[variable]);
  if (!data) throw new Error(`the variable ${variable} must be one line of plain ASCII`);
  return [data];
}

function baseUrlOf(
  config: ProviderConfig,
  { baseUrl, baseUrlVariable = "" }: Preset,
  env: Env,
  region: string,
): string {
  // Google's global endpoint has no region in its name.
  const url =
    config.base_url ?? (env[baseUrlVariable] || baseUrl?.replace("{region}", region).replace("//global-", "//"));
  if (!url) throw new Error("needs base_url");
  if (!httpUrl.safeParse(url).success)
    throw new Error(`the variable ${baseUrlVariable} must be an http:// or https:// URL`);
  return url;
}
