import type { Route, Routes } from "./targets.ts";

/** A model or an alias as OpenAI's model object, with what the catalog knows of its first target. */
export function describeRoute(route: Route, routes: Routes) {
  const [first] = route.targets;
  const isAlias = routes.aliases.has(route.name);
  const traits = first?.endpoints[0].traits;
  return {
    id: route.name,
    object: "model",
    created: 0,
    owned_by: isAlias ? "koine" : first?.provider.name,
    context_window: traits?.contextWindow || null,
    max_output_tokens: traits?.maxOutput ?? null,
    price: first?.pricing.rates ?? null,
    targets: isAlias ? route.targets.map(({ name }) => name) : undefined,
  };
}

export function listModels(routes: Routes, wanted: (name: string) => boolean) {
  return routes.names.filter(wanted).flatMap((name) => {
    const route = routes.find(name);
    return route ? [describeRoute(route, routes)] : [];
  });
}
