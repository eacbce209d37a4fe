import { isObject, type JsonObject, MAX_JSON_DEPTH } from "../canonical/json.ts";

const HOLDS_SCHEMAS_BY_NAME = new Set(["properties", "patternProperties", "$defs", "definitions", "dependentSchemas"]);
const UNIONS = ["anyOf", "oneOf", "allOf"];
const HOLDS_SCHEMAS = new Set([...UNIONS, "items", "prefixItems", "additionalProperties", "not", "if", "then", "else"]);

/** Limits that Claude's constrained decoding refuses or ignores. */
const BOUNDS = new Set([
  ...["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "multipleOf"],
  ...["minLength", "maxLength", "pattern", "maxItems", "uniqueItems", "minProperties", "maxProperties"],
]);

const STRING_FORMATS = /^(date-time|date|time|duration|email|hostname|uri|ipv4|ipv6|uuid)$/;

/** The property under which a root that is not an object is wrapped. */
export const WRAPPER_KEY = "value";

/** Rebuilds a schema from the leaves up. It follows keywords only, so a property called "minimum" is left alone. */
function mapSchema(schema: JsonObject, change: (node: JsonObject) => JsonObject): JsonObject {
  const inner = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(inner) : isObject(value) ? mapSchema(value, change) : value;
  const entries = Object.entries(schema).map(([key, value]) => {
    if (!HOLDS_SCHEMAS_BY_NAME.has(key) || !isObject(value))
      return [key, HOLDS_SCHEMAS.has(key) ? inner(value) : value];
    return [key, Object.fromEntries(Object.entries(value).map(([name, child]) => [name, inner(child)]))];
  });
  return change(Object.fromEntries(entries));
}

export function resolveRef(node: JsonObject, root: JsonObject): JsonObject {
  const { $ref, ...rest } = node;
  if (typeof $ref !== "string" || !/^#(\/|$)/.test($ref)) return node;
  let target: unknown = root;
  for (const key of $ref.split("/").slice(1)) target = isObject(target) ? target[key] : undefined;
  return isObject(target) ? { ...target, ...rest } : node;
}

export function hasRootUnion(schema: JsonObject): boolean {
  return UNIONS.some((keyword) => keyword in schema);
}

/** The same schema with `type: "object"` stated at its root, or undefined if the root may be something else. */
export function withObjectRoot(schema: JsonObject): JsonObject | undefined {
  const root = "$ref" in schema ? resolveRef(schema, schema) : schema;
  if (root.type === "object") return root;
  return root.type === undefined && root.properties ? { type: "object", ...root } : undefined;
}

export function wrapRoot(schema: JsonObject): JsonObject {
  const moved = mapSchema(schema, (node) => {
    const local = typeof node.$ref === "string" && /^#(?!\/(\$defs|definitions)\/)(\/.*)?$/.exec(node.$ref);
    return local ? { ...node, $ref: `#/properties/${WRAPPER_KEY}${local[2] ?? ""}` } : node;
  });
  const { $schema: _dialect, $defs, definitions, ...value } = moved;
  return {
    type: "object",
    properties: { [WRAPPER_KEY]: value },
    required: [WRAPPER_KEY],
    additionalProperties: false,
    ...($defs !== undefined && { $defs }),
    ...(definitions !== undefined && { definitions }),
  };
}

/** One object with the properties of all branches. Which of them go together is then told in the description. */
export function mergeRootUnion(schema: JsonObject): JsonObject {
  const { anyOf, oneOf, allOf, ...root } = schema;
  const branches = (list: unknown) =>
    Array.isArray(list) ? list.filter(isObject).map((node) => resolveRef(node, schema)) : [];
  const always = [root, ...branches(allOf)];
  const choices = [...branches(anyOf), ...branches(oneOf)];
  const requiredBy = (node: JsonObject): unknown[] => (Array.isArray(node.required) ? node.required : []);

  // For each property, its different forms by their JSON text.
  const forms = new Map<string, Map<string, unknown>>();
  for (const { properties } of [...always, ...choices]) {
    for (const [name, form] of Object.entries(isObject(properties) ? properties : {})) {
      forms.set(name, (forms.get(name) ?? new Map()).set(JSON.stringify(form), form));
    }
  }
  const either = (all: unknown[]) => (all.length > 1 ? { anyOf: all } : all[0]);
  const [first = [], ...others] = choices.map((node) => new Set(requiredBy(node)));
  const common = [...first].filter((name) => others.every((names) => names.has(name)));
  const merged = {
    ...root,
    type: "object",
    properties: Object.fromEntries([...forms].map(([name, all]) => [name, either([...all.values()])])),
    required: [...new Set([...always.flatMap(requiredBy), ...common])],
  };
  return choices.length ? describe(merged, `Must match one of: ${JSON.stringify(choices)}`) : merged;
}

/** The schema in Claude's subset, with its bounds moved into descriptions; undefined if that would lose structure. */
export function narrow(schema: JsonObject): JsonObject | undefined {
  let expressible = !isRecursive(schema);
  const narrowed = mapSchema(schema, ({ oneOf, $schema: _dialect, ...node }) => {
    const entries = Object.entries(node);
    const kept: JsonObject = Object.fromEntries(entries.filter((entry) => !isBound(entry)));
    if (oneOf) {
      expressible &&= !node.anyOf;
      kept.anyOf = oneOf;
    }
    if (node.properties) kept.type ??= "object";
    if ([kept.type].flat().includes("object")) {
      expressible &&= canBeClosed(node);
      kept.additionalProperties = false;
    }
    // No value fits two closed objects at once.
    if (Array.isArray(node.allOf)) expressible &&= node.allOf.length < 2;
    const bounds = entries.filter(isBound).map(([key, value]) => `${key}: ${value}`);
    return bounds.length ? describe(kept, `(${bounds.join(", ")})`) : kept;
  });
  return expressible ? narrowed : undefined;
}

function isBound([key, value]: [string, unknown]): boolean {
  if (key === "format") return !STRING_FORMATS.test(String(value));
  return key === "minItems" ? Number(value) > 1 : BOUNDS.has(key);
}

/** Closing a map, or an object that lists no properties, would leave the model nothing to write. */
function canBeClosed({ properties, additionalProperties: others }: JsonObject): boolean {
  if (!others) return others === false || isObject(properties);
  return others === true && isObject(properties) && Object.keys(properties).length > 0;
}

function describe(node: JsonObject, note: string): JsonObject {
  return { ...node, description: node.description ? `${node.description} ${note}` : note };
}

/** A chain of references that is too long to follow counts as one that never ends. */
function isRecursive(root: JsonObject): boolean {
  const cleared = new Set<string>();
  const leadsBack = (node: JsonObject, path: string[]): boolean => {
    if (path.length > MAX_JSON_DEPTH) return true;
    const refs: string[] = [];
    mapSchema(node, (inner) => {
      if (typeof inner.$ref === "string") refs.push(inner.$ref);
      return inner;
    });
    return refs.some((ref) => {
      if (cleared.has(ref)) return false;
      if (path.includes(ref) || leadsBack(resolveRef({ $ref: ref }, root), [...path, ref])) return true;
      cleared.add(ref);
      return false;
    });
  };
  return leadsBack(root, ["#"]);
}
