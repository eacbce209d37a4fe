import { z } from "zod";

// A `${VAR}` always expands to text, so numbers and switches are read from text too.
const fromText = (value: unknown) => {
  if (typeof value !== "string") return value;
  if (value === "true" || value === "false") return value === "true";
  return /^-?\d+(\.\d+)?$/.test(value.trim()) ? Number(value) : value;
};

export const number = (inner: z.ZodNumber | z.ZodInt) => z.preprocess(fromText, inner);
export const whole = (min: number) => number(z.int().min(min));
export const flag = z.preprocess(fromText, z.boolean());
/** Node's timers overflow past 2^31 - 1. */
export const millis = (min = 1) =>
  number(
    z
      .int()
      .min(min)
      .max(2 ** 31 - 1),
  );

export const text = z.string().min(1);
export const secret = z
  .string()
  .trim()
  .min(1, "must not be empty")
  .regex(/^[\x20-\x7e]*$/, "must be one line of plain ASCII");

export const httpUrl = z
  .url({ protocol: /^https?$/, error: "must be an http:// or https:// URL" })
  .refine((url) => !/^\w+:\/\/[^/]*@/.test(url), "must not hold credentials; put them in headers");

export const headers = z.record(
  z
    .string()
    .regex(/^[\w!#$%&'*+.^`|~-]+$/, "is not a header name")
    .toLowerCase(),
  z.preprocess((value) => (typeof value === "number" || typeof value === "boolean" ? String(value) : value), secret),
);

/** A section that may be left out, or left empty. */
export const section = <T extends z.ZodType>(schema: T, empty: unknown = {}) =>
  z.preprocess((value) => value ?? empty, schema.prefault(empty as never));
