import type { Format } from "../canonical/messages.ts";
import type { Traits } from "../canonical/traits.ts";

/** Traits for the models that meet every condition given. Later rules win. */
export interface Rule {
  /** From this version on. */
  from?: number;
  /** Before this version. */
  below?: number;
  name?: RegExp;
  format?: Format;
  traits: Partial<Traits>;
}

export interface Family {
  /** Which ids belong to it; all, if absent. */
  name?: RegExp;
  /** Captures the major and the minor version. An id without one counts as the newest. */
  version?: RegExp;
  rules: Rule[];
}

export function familyTraits(families: Family[], model: string, format: Format): Partial<Traits> {
  const family = families.find(({ name }) => name?.test(model) ?? true);
  const [, major, minor = "0"] = family?.version?.exec(model) ?? [];
  // A minor version of 10 comes after 9.
  const version = major ? Number(`${major}.${Math.min(Number(minor), 9)}`) : Infinity;
  const applies = (rule: Rule) =>
    version >= (rule.from ?? 0) &&
    (rule.below === undefined || version < rule.below) &&
    (rule.name?.test(model) ?? true) &&
    (rule.format ?? format) === format;
  return Object.assign({}, ...(family?.rules.filter(applies).map(({ traits }) => traits) ?? []));
}

export const SAMPLING = ["temperature", "top_p", "presence_penalty", "frequency_penalty"];
