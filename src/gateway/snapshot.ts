import { configuredKeys, type KeysByDigest } from "../access/configured-keys.ts";
import type { Env } from "../config/env.ts";
import { loadConfig } from "../config/load.ts";
import type { Config } from "../config/schema.ts";
import { type Hook, loadHooks } from "../loop/hooks.ts";
import { checkToolNames } from "../loop/tools/registry.ts";
import type { ServerTool } from "../loop/tools/tool.ts";
import { webhookTools } from "../loop/tools/webhook.ts";
import { Routes } from "../routing/targets.ts";
import { type Provider, resolveProviders } from "../upstream/providers.ts";
import { redactor } from "./redact.ts";

/** A config, checked and ready for use. It never changes: a reload makes a new one. */
export interface Snapshot {
  config: Config;
  providers: Map<string, Provider>;
  routes: Routes;
  keys: KeysByDigest;
  tools: Map<string, ServerTool>;
  hooks: Hook[];
  /** Takes the config's secrets out of text that came from elsewhere. */
  redact(text: string): string;
}

/** Throws a ConfigError that names every fault. It contacts nothing. */
export async function loadSnapshot(file: string | undefined, env: Env): Promise<Snapshot> {
  const loaded = loadConfig(file, env);
  const { config } = loaded;
  const providers = resolveProviders(loaded);
  const routes = new Routes(loaded, providers);
  const keys = configuredKeys(loaded);
  const tools = await webhookTools(loaded);
  const hooks = await loadHooks(loaded);
  checkToolNames(loaded);
  loaded.assertSound();
  return { config, providers, routes, keys, tools, hooks, redact: redactor(config, [...providers.values()], env) };
}
