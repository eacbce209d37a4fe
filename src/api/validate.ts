import type { z } from "zod";
import { badRequest } from "../../providers/canonical/errors.ts";

type Issue = z.core.$ZodIssue;

export interface Problem {
  path: PropertyKey[];
  message: string;
}

/** Gives the checked value, or throws a 400 whose `param` is the path of the first field at fault. */
export function validate<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  at: PropertyKey[] = [],
): z.output<Schema> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [{ path = [], message = "" } = {}] = problemsOf(result.error.issues, at);
  const param = pathText(path);
  throw badRequest(`${param || "The request body"}: ${message}`, param || undefined);
}

export function pathText(path: PropertyKey[]): string {
  return path
    .map((step, index) => (typeof step === "number" ? `[${step}]` : `${index ? "." : ""}${String(step)}`))
    .join("");
}

/** zod's issues, each brought down to the one field that is wrong. */
export function problemsOf(issues: Issue[], prefix: PropertyKey[] = []): Problem[] {
  return issues.flatMap((issue): Problem[] => {
    const path = [...prefix, ...issue.path];
    if (issue.code === "unrecognized_keys")
      return issue.keys.map((key) => ({ path: [...path, key], message: "is not a known field" }));
    if (issue.code === "invalid_key") return problemsOf(issue.issues, path);
    if (issue.code === "invalid_union" && issue.errors.length) {
      // The form that was meant is the one that got past its own type.
      const meant = issue.errors.find((branch) => !branch.some(isWrongType));
      if (meant) return problemsOf(meant, path);
      const forms = issue.errors
        .flat()
        .flatMap((one) => ("expected" in one ? one.expected : "values" in one ? one.values.map(String) : []));
      return [{ path, message: `expected ${[...new Set(forms)].join(" or ")}` }];
    }
    return [
      {
        path,
        message: issue.message
          .replace(/^Invalid input: /, "")
          .replace(/^expected \w+, received undefined$/, "is required"),
      },
    ];
  });
}

function isWrongType({ code, path }: Issue): boolean {
  return !path.length && (code === "invalid_type" || code === "invalid_value");
}
