import { z } from "zod";
import { flag, number, text, whole } from "./fields.ts";

export const PERIODS = ["day", "month", "total"] as const;
export const DEFAULT_PERIOD = "month";

const usd = number(z.number().min(0).max(9e6));
const period = z.enum(PERIODS);

/** What a key may do, in the config and in the admin API alike. */
const keySettings = z.strictObject({
  models: z.array(text).optional().describe("Aliases and provider:model patterns that the key may call. Default: all."),
  tools: z.array(text).optional().describe("Registered tools that the key may ask for. Default: none."),
  rpm: whole(1).optional().describe("Requests in any 60 seconds."),
  tpm: whole(1).optional().describe("Tokens in any 60 seconds."),
  max_concurrent: whole(1).optional(),
  budget: z.strictObject({ usd, period: period.default(DEFAULT_PERIOD) }).optional(),
  passthrough: flag.optional().describe("May pass on any field. Default: true, unless the key has models or a budget."),
  admin: flag.optional(),
});
export type KeySettings = z.infer<typeof keySettings>;

export const keyName = text
  .max(128)
  .refine((name) => !/[\p{Cc}\p{Cs}]/u.test(name), "must not hold control characters")
  .refine((name) => !/^\.\.?$/.test(name), "cannot be . or .., which no URL can name");

export const newKey = z.strictObject({ name: keyName, ...keySettings.shape });

const { models, tools, rpm, tpm, max_concurrent, passthrough, admin } = keySettings.shape;

/** Null removes a setting. */
export const keyChange = z.strictObject({
  models: models.nullable(),
  tools: tools.nullable(),
  rpm: rpm.nullable(),
  tpm: tpm.nullable(),
  max_concurrent: max_concurrent.nullable(),
  budget: z.strictObject({ usd, period: period.optional().describe("Default: as before.") }).nullish(),
  passthrough: passthrough.nullable(),
  admin: admin.nullable(),
  rotate: z.boolean().optional().describe("Replace the secret, and answer with the new one."),
});
export type KeyChange = z.infer<typeof keyChange>;
