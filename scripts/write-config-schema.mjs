// Writes the config's JSON Schema, for editors, from the built zod schema.
// Usage: npm run build && npm run generate:schema [-- FILE]
import { writeFileSync } from "node:fs";
import { z } from "zod";
import { configSchema } from "../dist/src/config/schema.js";

const FILE = process.argv[2] ?? new URL("../config/koine.schema.json", import.meta.url);
const VARIABLE = String.raw`\$\{.+\}`;

const accepts = (zodSchema, value) => zodSchema.safeParse(value).success;
const allow = (node, type) => Object.assign(node, { type: [...new Set([node.type, type].flat())] });

/** An editor sees the file as it is written: before variables are filled in, and with empty sections as null. */
function asWritten({ zodSchema, jsonSchema: node }) {
  const { type, def } = zodSchema;
  // zod leaves out the default of a field that is converted from text.
  if (type === "default") node.default = def.defaultValue;
  if (type !== "pipe" || !node.type) return;
  if (accepts(zodSchema, null)) allow(node, "null");
  const sample = { boolean: true, integer: node.minimum ?? 1, number: node.minimum ?? 1 }[node.type];
  if (sample !== undefined && accepts(zodSchema, String(sample))) allow(node, "string").pattern = VARIABLE;
}

/** Any text may be a variable, whatever its value must look like. The names in a map are never filled in. */
function withVariables(key, node) {
  if (key === "maximum" && node === Number.MAX_SAFE_INTEGER) return undefined;
  // Not every editor reads a pattern as Unicode.
  if (key === "pattern") return node.replaceAll(String.raw`\p{Cc}`, String.raw`\x00-\x1f\x7f-\x9f`);
  if (key === "propertyNames" || node?.type !== "string") return node;
  const { enum: choices, pattern, format, ...rest } = node;
  if (choices) return { ...rest, anyOf: [{ enum: choices }, { pattern: VARIABLE }] };
  const shape = format === "uri" ? "^https?://" : pattern;
  return shape ? { ...rest, pattern: `${shape}|${VARIABLE}` } : node;
}

const options = { target: "draft-7", io: "input", unrepresentable: "any", override: asWritten };
const schema = { title: "Koine config", ...allow(z.toJSONSchema(configSchema, options), "null") };
writeFileSync(FILE, `${JSON.stringify(schema, withVariables, 2)}\n`);
