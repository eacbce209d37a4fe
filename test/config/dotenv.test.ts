import { expect, test } from "vitest";
import { parseDotenv } from "../../src/config/dotenv.ts";

test.each([
  ["A=plain", "plain"],
  ["  A = padded \u00a0", "padded"],
  ["A=", ""],
  ['A=""', ""],
  ["A= # only a comment", ""],
  ["A=a#b=c # a comment", "a#b=c"],
  ["A='single # \\n' # a comment", "single # \\n"],
  ['A="one\\ntwo \\"three\\""', 'one\ntwo "three"'],
  ['A="several\nC=lines"', "several\nC=lines"],
  ['A="{"type":"json"}"', '{"type":"json"}'],
  ["export A=sh", "sh"],
  ["SET A=cmd", "cmd"],
  ['$env:A = "PowerShell"', "PowerShell"],
  ["A=first\nA=last", "last"],
  ["a stray line\n# C=commented\nA=after", "after"],
])("%j sets A to %j, and leaves the next line alone", (text, value) => {
  expect(parseDotenv(`${text}\nB=next\n`)).toEqual({ A: value, B: "next" });
});

test.each(['A="unclosed\nB="next"', "A='unclosed", "A=“curly”"])("%j is refused", (text) => {
  expect(() => parseDotenv(`\n${text}`)).toThrow("line 2: the value of A needs a matching pair of plain quotes");
});
