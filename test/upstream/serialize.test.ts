import fc from "fast-check";
import { expect, test } from "vitest";
import { stringifyExact } from "../../providers/canonical/json.ts";
import { serialize } from "../../src/upstream/serialize.ts";

test("writing a body piece by piece gives the bytes of writing it whole", () => {
  const item = fc.jsonValue({ stringUnit: "binary", maxDepth: 2 });
  const field = fc.oneof(item, fc.constant(undefined), fc.array(item, { minLength: 9, maxLength: 12 }));
  const property = fc.property(fc.dictionary(fc.string({ unit: "binary" }), field), (body) => {
    expect(serialize(body).toString()).toBe(stringifyExact(body));
  });
  fc.assert(property, { seed: 8, numRuns: 200 });
});
