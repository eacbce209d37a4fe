import { LRUCache } from "lru-cache";
import { KoineError } from "../../providers/canonical/errors.ts";
import { type Endpoints, endpointsOf } from "../../providers/endpoint.ts";
import type { Defaults } from "../api/defaults.ts";
import { generatedEntry, isCatalogued, knownModels, knownTraits } from "../catalog/models.ts";
import { Pricing } from "../catalog/prices.ts";
import type { LoadedConfig } from "../config/load.ts";
import type { CatalogEntry } from "../config/schema.ts";
import type { Provider } from "../upstream/providers.ts";
import { nearestNames } from "./nearest.ts";

/** One model at one provider. */
export interface Target {
  /** `provider:model` */
  name: string;
  provider: Provider;
  model: string;
  endpoints: Endpoints;
  pricing: Pricing;
  /** The catalog or the config names it, so it may always be a metric label. */
  known: boolean;
}

/** What a model name stands for. */
export interface Route {
  /** The alias, or else the one target's name. Allow-lists match this. */
  name: string;
  targets: Target[];
  /** One for each target, if the route balances. */
  weights?: number[];
  defaults?: Defaults;
}

const MAX_CACHED_ROUTES = 2000;

/** Resolves model names under one config. */
export class Routes {
  readonly aliases = new Map<string, Route>();
  readonly #providers: Map<string, Provider>;
  readonly #catalog: Map<string, CatalogEntry>;
  readonly #aliased = new Set<string>();
  readonly #direct = new LRUCache<string, Route>({ max: MAX_CACHED_ROUTES });
  #listed: string[] | undefined;

  constructor({ config, complain }: LoadedConfig, providers: Map<string, Provider>) {
    this.#providers = providers;
    this.#catalog = new Map(Object.entries(config.catalog));
    for (const name of this.#catalog.keys()) {
      const [provider = ""] = name.split(":");
      if (config.providers && !Object.hasOwn(config.providers, provider))
        complain(["catalog", name], `there is no provider "${provider}"`);
    }
    const unusable = Object.keys(config.providers ?? {}).filter((name) => !providers.has(name));
    for (const [name, { targets: entries, strategy, defaults }] of Object.entries(config.models)) {
      const targets = entries.flatMap(({ target: written }, index) => {
        const found = this.#locate(written);
        if (found) this.#aliased.add(`${found.provider.name}:${found.model}`);
        // A provider that is written down but unusable has had its own complaint.
        else if (!unusable.some((provider) => written.startsWith(`${provider}:`)))
          complain(["models", name, "targets", index], "is not provider:model with a configured provider");
        return found ? [this.#target(found.provider, found.model)] : [];
      });
      const weights = strategy === "balance" ? entries.map(({ weight }) => weight) : undefined;
      this.aliases.set(name, { name, targets, weights, defaults });
    }
  }

  /** An alias; `provider:model` or `provider/model`; or a bare id, by the catalog and then by the presets' prefixes. */
  find(name: string): Route | undefined {
    const known = this.aliases.get(name) ?? this.#direct.get(name);
    if (known) return known;
    const found = this.#locate(name);
    if (!found) return undefined;
    const target = this.#target(found.provider, found.model);
    const route = { name: target.name, targets: [target] };
    this.#direct.set(name, route);
    return route;
  }

  /** Aliases, then every model that the config or the catalog knows at a configured provider. */
  get names(): string[] {
    this.#listed ??= [
      ...new Set([
        ...this.aliases.keys(),
        ...this.#aliased,
        ...[...this.#catalog.keys()].filter((name) => this.#locate(name)),
        ...[...this.#providers.values()].flatMap(({ name, type }) =>
          knownModels(type).map((model) => `${name}:${model}`),
        ),
      ]),
    ];
    return this.#listed;
  }

  /** Suggests only names that the caller may see. */
  notFound(name: string, visible: (name: string) => boolean): KoineError {
    const nearest = nearestNames(name, this.names.filter(visible));
    const hint = nearest.length
      ? `Did you mean ${nearest.join(", ")}?`
      : "Name an alias or provider:model; GET /v1/models lists them.";
    const message = `No alias or configured provider serves the model "${name}". ${hint}`;
    return new KoineError("not_found", message, { code: "model_not_found", param: "model" });
  }

  #locate(name: string): { provider: Provider; model: string } | undefined {
    // An id becomes a path segment, a header and a row in the store.
    if (/[\p{Cc}\p{Cs}]|(^|[:/])\.\.?$/u.test(name)) return undefined;
    const [, prefix = "", model = ""] = /^([^:/]+)[:/](.+)$/.exec(name) ?? [];
    const named = this.#providers.get(prefix);
    if (named) return { provider: named, model };
    const all = [...this.#providers.values()];
    const provider =
      all.find(({ name: own, type }) => this.#catalog.has(`${own}:${name}`) || generatedEntry(type, name)) ??
      all.find(({ preset }) => preset.prefixes?.test(name));
    return provider && { provider, model: name };
  }

  #target(provider: Provider, model: string): Target {
    const { type, config } = provider;
    const name = `${provider.name}:${model}`;
    const entry = this.#catalog.get(name);
    const endpoints = endpointsOf({
      provider: provider.name,
      type,
      model,
      api: config.api,
      extraBody: config.extra_body,
      autoCache: config.cache === "auto",
      known: knownTraits(type, model),
      seesImages: generatedEntry(type, model)?.images,
      overrides: {
        ...(entry?.context_window && { contextWindow: entry.context_window }),
        ...(entry?.max_output_tokens && { maxOutput: entry.max_output_tokens }),
        ...entry?.traits,
      },
    });
    const known = Boolean(entry) || this.#aliased.has(name) || isCatalogued(type, model);
    return { name, provider, model, endpoints, pricing: new Pricing(type, model, entry?.price), known };
  }
}
