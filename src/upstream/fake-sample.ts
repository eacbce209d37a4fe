import { isObject, type JsonObject } from "../../providers/canonical/json.ts";
import { mergeRootUnion, resolveRef } from "../../providers/fit/schema.ts";

/** Past this depth only what is required is filled in, so that a recursive schema ends. */
const FULL_DEPTH = 4;
const MAX_VALUES = 2000;
const MAX_LENGTH = 1000;

const FORMATS: Record<string, string> = {
  "date-time": "2000-01-01T00:00:00Z",
  date: "2000-01-01",
  time: "00:00:00Z",
  email: "echo@example.com",
  uri: "https://example.com/",
  uuid: "00000000-0000-4000-8000-000000000000",
};

/** A value that fits a JSON Schema, patterns aside. Its strings are made of `text`. */
export function sampleOf(root: JsonObject, text: string): unknown {
  let left = MAX_VALUES;

  function sample(given: unknown, depth: number): unknown {
    if (!isObject(given) || left-- <= 0) return null;
    const { anyOf, oneOf, allOf, ...node } = resolveRef(given, root);
    if ("const" in node) return node.const;
    if (Array.isArray(node.enum)) return node.enum[0];
    const branches = anyOf ?? oneOf;
    if (Array.isArray(branches)) return sample({ ...node, ...branches.at(depth > FULL_DEPTH ? -1 : 0) }, depth + 1);
    if (Array.isArray(allOf)) {
      const all = allOf.filter(isObject).map((one) => resolveRef(one, root));
      const whole = Object.assign({}, node, ...all);
      return sample(whole.properties ? mergeRootUnion({ ...node, allOf: all }) : whole, depth + 1);
    }

    switch ([node.type].flat()[0] ?? (node.properties ? "object" : "string")) {
      case "object": {
        const required = Array.isArray(node.required) ? node.required : [];
        const properties = Object.entries(isObject(node.properties) ? node.properties : {});
        const wanted = properties.filter(([name]) => depth < FULL_DEPTH || required.includes(name));
        return Object.fromEntries(wanted.map(([name, inner]) => [name, sample(inner, depth + 1)]));
      }
      case "array": {
        if (Array.isArray(node.prefixItems)) return node.prefixItems.map((inner) => sample(inner, depth + 1));
        const length = Math.min(within(depth < FULL_DEPTH ? 1 : 0, node.minItems, node.maxItems), left);
        return Array.from({ length }, () => sample(node.items ?? {}, depth + 1));
      }
      case "integer":
      case "number":
        return numberFor(node);
      case "boolean":
        return true;
      case "null":
        return null;
      default: {
        const length = Math.min(within(text.length, node.minLength, node.maxLength), MAX_LENGTH);
        return FORMATS[String(node.format)] ?? text.slice(0, length).padEnd(length, "x");
      }
    }
  }
  return sample(root, 0);
}

function within(value: number, min: unknown, max: unknown): number {
  return Math.min(Math.max(value, Number(min ?? -Infinity)), Number(max ?? Infinity));
}

function numberFor({ type, minimum, maximum, exclusiveMinimum, exclusiveMaximum, multipleOf }: JsonObject): number {
  const low = Number(exclusiveMinimum ?? minimum ?? -Infinity);
  const high = Number(exclusiveMaximum ?? maximum ?? Infinity);
  const step = Number(multipleOf ?? (type === "integer" ? 1 : Math.min(1, (high - low) / 2) || 1));
  const value = within(
    step,
    exclusiveMinimum === undefined ? low : low + step,
    exclusiveMaximum === undefined ? high : high - step,
  );
  return multipleOf || type === "integer" ? Math.ceil(value / step) * step : value;
}
