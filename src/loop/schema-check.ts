import { createContext, Script } from "node:vm";
import { LRUCache } from "lru-cache";
import type { JsonObject } from "../../providers/canonical/json.ts";

/** Says what is wrong with a value, in a few words that a model can act on; undefined if nothing is. */
export type Check = (value: unknown) => string | undefined;

const MAX_PROBLEMS = 5;
const PATIENCE_MS = 500;
const MAX_KEPT_SCHEMAS = 64;
const MAX_KEPT_CHARACTERS = 2 ** 21;

/** Compiles clients' JSON Schemas, and keeps the latest: a client sends the same one with every request. */
export class SchemaChecks {
  readonly #compiled = new LRUCache<string, Check>({
    max: MAX_KEPT_SCHEMAS,
    maxSize: MAX_KEPT_CHARACTERS,
    sizeCalculation: (_, source) => source.length,
    ttl: 3_600_000,
  });

  async compile(schema: JsonObject): Promise<Check> {
    const source = JSON.stringify(schema);
    const check = this.#compiled.get(source) ?? (await compileSchema(schema));
    this.#compiled.set(source, check);
    return check;
  }
}

/** Throws if the schema is not one. */
export async function compileSchema({ $schema, $async: _async, ...schema }: JsonObject): Promise<Check> {
  const source = JSON.stringify(schema);
  const isOldDraft = /draft-0\d/.test(String($schema)) || source.includes('"items":[');
  const Ajv = isOldDraft ? (await import("ajv")).Ajv : (await import("ajv/dist/2020.js")).Ajv2020;
  const ajv = new Ajv({
    strict: false,
    allErrors: true,
    validateFormats: false,
    validateSchema: false,
    meta: false,
    logger: false,
    code: { regExp: Object.assign(lenientRegExp, { code: "lenientRegExp" }) },
  });
  const validate = ajv.compile(schema);
  const check: Check = (value) => {
    if (validate(value)) return undefined;
    const problems = (validate.errors ?? []).slice(0, MAX_PROBLEMS).map(({ instancePath, message, params }) => {
      const detail = params.additionalProperty ?? params.allowedValues;
      return `${instancePath || "the value"} ${message}${detail === undefined ? "" : ` (${JSON.stringify(detail)})`}`;
    });
    return problems.join("; ");
  };
  return /"(pattern|patternProperties|\$ref|uniqueItems)":/.test(source) ? withTimeLimit(check) : check;
}

/** Schemas written for other languages escape characters, such as `\-`, that Unicode mode forbids escaping. */
function lenientRegExp(pattern: string, flags: string): RegExp {
  try {
    return new RegExp(pattern, flags);
  } catch {
    return new RegExp(pattern);
  }
}

/** A pattern can backtrack for ever, and would stall every request. Only a script's timeout can interrupt it. */
function withTimeLimit(check: Check): Check {
  const context = createContext({ check });
  const script = new Script("check(value)");
  return (value) => {
    try {
      context.value = value;
      return script.runInContext(context, { timeout: PATIENCE_MS });
    } catch {
      return "it could not be checked against the schema in time";
    } finally {
      context.value = undefined;
    }
  };
}
