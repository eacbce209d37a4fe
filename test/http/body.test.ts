import fc from "fast-check";
import { expect, test } from "vitest";
import { parseBody } from "../../src/http/body.ts";

const PADDING = "plain text ".repeat(4000);
const anyText = fc.oneof(
  fc.string({ unit: "binary" }),
  fc.string({ unit: fc.constantFrom("\\", '"', "é", "—", "🌦", "u", "\n") }),
);

test("a large body means the same as its UTF-8, whatever characters it has and however many", () => {
  const property = fc.property(fc.dictionary(anyText, fc.array(anyText)), fc.constantFrom(1, 500), (fields, copies) => {
    const json = JSON.stringify([PADDING, Array(copies).fill(fields)]);
    expect(JSON.stringify(parseBody(Buffer.from(json)))).toBe(json);
  });
  fc.assert(property, { seed: 8, numRuns: 100 });
});

test.each([`"\\é"`, "é"])("a large body with %s in it is still not JSON", (value) => {
  expect(() => parseBody(Buffer.from(`["${PADDING}", ${value}]`))).toThrow(/not valid JSON/);
});

test("an error in a large body is placed in the text as it was written", () => {
  const json = `["é${PADDING}" 1]`;
  expect(() => parseBody(Buffer.from(json))).toThrow(`position ${json.length - 2}`);
});
